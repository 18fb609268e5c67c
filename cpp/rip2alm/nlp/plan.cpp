// The phases of an NLP, in order: quasi-Newton start → least violation → outer loop.
#include "rip2alm/qp/plan.hpp"

#include "rip2alm/alm/outer_loop.hpp"
#include "rip2alm/check/input.hpp"
#include "rip2alm/check/settings.hpp"
#include "rip2alm/nlp/chord.hpp"
#include "rip2alm/nlp/differences/differenced_problem.hpp"
#include "rip2alm/nlp/evaluator.hpp"
#include "rip2alm/nlp/sqp/least_violation.hpp"
#include "rip2alm/solver.hpp"

namespace rip2alm {
namespace {

// The first σ and τ, the largest σ and the Newton limit. Each Newton step calls the user's
// functions, so σ starts and ends higher than for an LP, for fewer outer steps.
constexpr Parameters kFromX0{10, 0.01, 1e12, 50};
constexpr Parameters kPrimed{1e3, 0.01, 1e12, 50};
constexpr double kModelTolerance = 1e-9;  // the multipliers of a QP must prove the NLP's tolerance
constexpr double kPrimedError = 0.1;      // a warm start with larger errors is no better than x0

Vec first_multipliers(const SmoothForm& form, const Point* warm) {
  Vec m = Vec::Zero(form.upper().size());
  if (warm == nullptr) return m;
  require(warm->mu.size() == 0 || warm->mu.size() == form.g_count(),
          "warm_start mu needs an entry for each value of g");
  m.head(warm->y.size()) = warm->y;
  m.segment(warm->y.size(), length(form.bounded())) = warm->z(form.bounded());
  m.tail(warm->mu.size()) = warm->mu;
  for (int i = 0; i < m.size(); ++i) m[i] = admissible(m[i], form.lower()[i], form.upper()[i]);
  return m;
}

Result solve_model(const Problem& qp, Driver& driver) {
  Settings settings;
  settings.tol = kModelTolerance;
  settings.presolve = false;
  Driver inner(settings, driver, Nesting::hidden);
  return solve_quadratic(qp, nullptr, inner, true);
}

/// Returns nothing if the outer loop is to take over.
std::optional<Stop> quasi_newton(const NonlinearProblem& problem, const Vec& x0, Driver& driver) {
  driver.begin_phase(PhaseKind::quasi_newton);
  const auto solver = [&](const Problem& qp) { return solve_model(qp, driver); };
  const auto [stop, units] = quasi_newton_start(problem, x0, solver, driver);
  if (!problem.differenced.jacobian || units.size() == 0) return stop;
  const Vec inside =
      x0.cwiseMax(as_vector(problem.linear.lower)).cwiseMin(as_vector(problem.linear.upper));
  const Vec from = driver.has_point() ? driver.best().x : inside;
  const std::optional<Stop> end = minimise_violation(problem, from, units, solver, driver);
  return end ? end : stop;
}

Stop outer_loop(const NonlinearProblem& problem, const Point* warm, Driver& driver) {
  SmoothForm form(problem, driver.context);
  Evaluation start = form.begin(warm != nullptr ? warm->x : problem.x0);
  SmoothSubproblem sub(form, std::move(start), first_multipliers(form, warm), driver.settings,
                       driver.linear_counts, driver.context);
  SmoothEvaluator evaluator(form, sub, driver);
  Point first;
  evaluator.assess(first);
  Stop stop = Stop::settled;
  if (warm == nullptr || !driver.optimal()) {
    driver.begin_phase(PhaseKind::alm);
    const bool primed = warm != nullptr && driver.best_error() < kPrimedError;
    Schedule schedule(primed ? kPrimed : kFromX0, driver.settings, 0);
    try {
      stop = run_outer_loop(sub, evaluator, schedule, kInf, driver);
    } catch (const Kinked&) {
      const Quality quality = evaluator.assess(first);
      if (driver.optimal()) return Stop::stalled;
      // The lowest feasible point is the useful one: beside a kink, no gradient is small.
      if (quality.errors.primal <= driver.tol()) driver.impose(first, quality);
      driver.evidence.doubt = Doubt::kink;
      return Stop::stalled;
    }
  }
  sub.check_curvature();
  return stop;
}

void doubt_differences(DifferencedProblem& differenced, Driver& driver) {
  Evidence& evidence = driver.evidence;
  if (evidence.farkas.size() > 0 && !differenced.can_prove_conflict(driver.best().x)) {
    evidence.farkas = {};
    evidence.doubt = Doubt::noise;
  }
  if (!driver.optimal() && evidence.doubt == Doubt::none)
    evidence.doubt = differenced.obstacle(driver.tol());
}

/// Far out, a smooth function looks kinked, and its slope small beside its terms.
void doubt_runaway(const NonlinearProblem& problem, Driver& driver) {
  if (!driver.has_point() || driver.evidence.has_certificate()) return;
  const double times = driver.optimal() ? kFarOptimum : kFarStall;
  if (runs_away(problem, driver.best().x, times, driver.tol(), driver.context)) {
    driver.evidence.doubt = Doubt::runaway;
  }
}

Stop run_nonlinear(const NonlinearProblem& problem, const Point* warm, Driver& driver) try {
  driver.evidence.bounds_cross = bounds_cross(problem.linear);
  if (driver.evidence.bounds_cross) return Stop::settled;
  std::optional<Stop> stop;
  if (driver.settings.automatic_start() && suits_quasi_newton(problem, driver.settings)) {
    stop = quasi_newton(problem, warm != nullptr ? warm->x : problem.x0, driver);
  }
  if (!stop) {
    DifferencedProblem differenced(problem, driver.context);
    stop = outer_loop(differenced.problem(), warm, driver);
    doubt_differences(differenced, driver);
  }
  doubt_runaway(problem, driver);
  return *stop;
} catch (const Nonconvex&) {
  driver.evidence.nonconvex = true;
  return Stop::settled;
} catch (const Interrupted&) {  // no time is left to look beyond a far point
  if (driver.optimal() && is_far(problem, driver.best().x, kFarOptimum))
    driver.evidence.doubt = Doubt::runaway;
  throw;
}

}  // namespace

Result solve(const NonlinearProblem& problem, const Settings& settings, const Point* warm,
             const Hooks& hooks) {
  Driver driver(settings, hooks);
  const int m = driver.stats().rows = problem.linear.rows();
  const int n = driver.stats().cols = problem.linear.cols();
  validate(problem.linear);
  validate(settings, n, ProblemClass::nonlinear);
  require(problem.x0.size() == n && (problem.l1.size() == 0 || problem.l1.size() == n),
          "x0 and the weights of h need an entry for each variable");
  if (warm != nullptr)
    validate_warm_start({{warm->x.size(), n}, {warm->y.size(), m}, {warm->z.size(), n}});
  driver.stats().side = "primal";
  driver.stats().metric = settings.metric == Metric::matrix ? "matrix" : "identity";
  const auto wrap_up = [&] {
    if (!driver.has_point()) driver.impose({problem.x0, Vec::Zero(m), Vec::Zero(n), {}}, {});
  };
  return driver.run([&] { return run_nonlinear(problem, warm, driver); }, wrap_up);
}

}  // namespace rip2alm
