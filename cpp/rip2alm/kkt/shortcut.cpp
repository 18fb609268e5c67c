#include "rip2alm/kkt/shortcut.hpp"

#include <utility>

namespace rip2alm {
namespace {

constexpr double kSmallWork = 4e6;   // a few milliseconds, which no other path would save
constexpr double kSmallSweep = 5e4;  // of a problem that is tried from 0
constexpr double kColdWork = 2e7;    // and the most that is then wasted
constexpr double kShortStepWork =
    8e5;  // for short steps, where the other path is at hand: a millisecond
constexpr double kFreshSweeps = 500;   // stands in for a fresh solve's work until one has been seen
constexpr double kFewestFactors = 4;   // that the work has to pay for,
constexpr double kColdFactors = 12;    // and from 0
constexpr double kStepSigma = 0x1p27;  // of the system's proximal terms

double sweep_work(const ConicProblem& p) {
  return p.linear.A.sweep_work() + p.linear.P.sweep_work() + p.G.sweep_work();
}

/// Short steps from 0 are not worth more than the other path would take.
double short_step_work(const ConicProblem& p) {
  return std::min(kShortStepWork, kFreshSweeps * sweep_work(p));
}

bool has_curvature(const SparseView& p) {
  return std::any_of(p.value, p.value + p.nonzeros(), [](double v) { return v != 0; });
}

bool may_start_cold(const ConicProblem& p) {
  return sweep_work(p) <= kSmallSweep && p.linear.P.cols > 0 &&
         (diagonal_of(p.linear.P, p.linear.cols()).array() > 0).all();
}

bool is_allowed(const Settings& s) {
  return s.automatic_start() && s.side == Side::automatic && s.scale && s.max_iter > 0 &&
         s.crossover != Crossover::never;
}

}  // namespace

double NewtonShortcut::warm_work(const ConicProblem& problem) const {
  return std::max(fresh_work, kFreshSweeps * sweep_work(problem)) + kSmallWork;
}

void NewtonShortcut::plan(const ConicProblem& problem, Context& context) {
  LinearCounts counts;
  if (problem.G.rows > 0 || has_curvature(problem.linear.P))
    newton_.load(problem, warm_work(problem) / kFewestFactors, counts, context);
}

bool NewtonShortcut::attempt(const ConicProblem& problem, const Point* warm, const Assess& assess,
                             Driver& driver) {
  if (!is_allowed(driver.settings) || (problem.G.rows == 0 && !has_curvature(problem.linear.P)))
    return false;  // an LP's active set changes one variable at a time, in the simplex method
  if ((warm == nullptr && !may_start_cold(problem)) || !backoff_.due()) return false;
  const double work = warm != nullptr ? warm_work(problem) : kColdWork;
  Context& context = driver.context;
  driver.begin_phase(PhaseKind::active_set);
  bool converged = false;
  context.within(work, [&] {
    const double factors = warm != nullptr ? kFewestFactors : kColdFactors;
    if (!newton_.load(problem, work / factors, driver.linear_counts, context)) return;
    ready_ = true;
    if (warm != nullptr) {
      newton_.start_at_best(*warm, context);
    } else {
      newton_.start_at(nullptr, context);
    }
    converged = newton_.run(driver.phase().newton_steps, driver.linear_counts, context,
                            warm != nullptr ? kInf : short_step_work(problem));
  });
  Point point = converged ? newton_.point() : Point();
  const Quality quality = converged ? assess(point) : Quality();
  const bool solved = quality.errors.worst() <= driver.tol();
  // One miss says little, and an attempt costs far less than it saves.
  if (std::exchange(missed_, !solved) || solved) backoff_.record(solved);
  if (solved && driver.phase().newton_steps > 0) {
    Step step;
    step.sigma = kStepSigma;
    step.tau = 1;
    step.quality = quality;
    step.newton_steps = static_cast<int>(driver.phase().newton_steps);
    step.at_rounding = true;
    driver.add_step(step, point, [&] { return point.x; });
  }
  return solved;
}

void NewtonShortcut::polish(const ConicProblem& problem, const Assess& assess, Driver& driver) {
  if (!polishes || !is_allowed(driver.settings)) return;
  driver.begin_phase(PhaseKind::refinement);
  const double work = driver.context.work() + kSmallWork;
  if (auto point = finish(problem, driver.best(), work, driver)) assess(*point);
}

std::optional<Point> NewtonShortcut::finish(const ConicProblem& problem, const Point& start,
                                            double work, Driver& driver) {
  Context& context = driver.context;
  bool converged = false;
  context.within(work, [&] {
    if (!newton_.load(problem, work, driver.linear_counts, context)) return;
    ready_ = true;
    newton_.start_at(&start, context);
    converged =
        newton_.run(driver.phase().iterations, driver.linear_counts, context, kShortStepWork);
  });
  return converged ? std::optional(newton_.point()) : std::nullopt;
}

}  // namespace rip2alm
