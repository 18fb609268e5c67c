#include "rip2alm/alm/outer_loop.hpp"

#include "rip2alm/alm/error_test.hpp"

namespace rip2alm {
namespace {

constexpr int kMostRescalings = 8;  // the theorem holds only after the last restart

/// Step 1: Newton steps until the relative error test holds. Returns nothing if it never does.
std::optional<Step> solve_inexactly(Subproblem& sub, const Vec& w, const Schedule& schedule,
                                    Termination& termination, const Driver& driver) {
  Step step;
  step.sigma = schedule.sigma();
  step.tau = schedule.tau();
  const Offset pcg_before = driver.linear_counts.pcg_steps;
  sub.pose(step.sigma, step.tau);
  for (bool stuck = false;;) {
    const ErrorTest test(sub, w, step.sigma, step.tau, driver.settings.rho);
    if (test.passed() || sub.at_rounding_level()) {
      stuck = false;
      if (!sub.confirm()) continue;
      step.test_left = test.left;
      step.test_right = test.right;
      step.at_rounding = !test.passed();
      step.pcg_steps = driver.linear_counts.pcg_steps - pcg_before;
      return step;
    }
    if (stuck || step.newton_steps == schedule.newton_limit() ||
        !termination.allows_newton_step()) {
      return std::nullopt;
    }
    stuck = !sub.improve(test.passing_error());
    ++step.newton_steps;
  }
}

}  // namespace

Stop run_outer_loop(Subproblem& sub, IterateEvaluator& evaluator, Schedule& schedule, double work,
                    Driver& driver) {
  Termination termination(evaluator, driver, work);
  Vec w = sub.variable();
  bool restarted = driver.steps() > 0;
  for (int rescalings = 0;;) {
    if (const auto stop = termination.before_step()) return *stop;

    std::optional<Step> step = solve_inexactly(sub, w, schedule, termination, driver);
    if (!step) {
      if (const auto stop = termination.after_failure()) return *stop;
      if (!schedule.retreat()) return Stop::stalled;
      continue;
    }

    // Step 2. The subproblem has the updated multipliers already.
    w -= step->sigma * sub.subgradient();
    step->restarted = restarted;
    if (const auto stop = termination.after_step(*step, w, schedule.at_ceiling())) return *stop;
    schedule.advance(*step, sub.multiplier_move(), sub.variable_move());
    sub.accept();

    restarted = rescalings < kMostRescalings && sub.rescale();
    if (restarted) {
      w = sub.variable();
      ++rescalings;
    }
  }
}

}  // namespace rip2alm
