#include "rip2alm/qp/plan.hpp"

#include <stdexcept>

#include "rip2alm/alm/outer_loop.hpp"
#include "rip2alm/check/input.hpp"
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

void validate(const NonlinearProblem& problem, const Settings& settings, const Point* warm) {
  const int n = problem.linear.cols();
  validate(problem.linear);
  validate(settings, n);
  if (problem.x0.size() != n || (problem.l1.size() != 0 && problem.l1.size() != n)) {
    throw std::invalid_argument("x0 and the weights of h need an entry for each variable");
  }
  if (warm != nullptr &&
      (warm->x.size() != n || warm->z.size() != n || warm->y.size() != problem.linear.rows())) {
    throw std::invalid_argument("the warm start does not have the problem's sizes");
  }
  if (settings.side == Side::dual || settings.metric == Metric::aat) {
    throw std::invalid_argument(
        "an NLP has no dual side: side=\"dual\" and metric=\"AAT\" need an LP or QP");
  }
  if (settings.start == Start::interior || settings.start == Start::first_order) {
    throw std::invalid_argument("an NLP starts from x0: start must be \"auto\" or \"cold\"");
  }
}

Vec first_multipliers(const SmoothForm& form, const Point* warm) {
  Vec m = Vec::Zero(form.upper().size());
  if (warm == nullptr) return m;
  if (warm->mu.size() != 0 && warm->mu.size() != form.g_count()) {
    throw std::invalid_argument("warm_start mu needs an entry for each value of g");
  }
  m.head(warm->y.size()) = warm->y;
  m.segment(warm->y.size(), length(form.bounded())) = warm->z(form.bounded());
  m.tail(warm->mu.size()) = warm->mu;
  for (int i = 0; i < m.size(); ++i) m[i] = admissible(m[i], form.lower()[i], form.upper()[i]);
  return m;
}

Result solve_model(const Problem& qp, Context& context) {
  Settings settings;
  settings.tol = kModelTolerance;
  settings.presolve = false;
  const Hooks none;
  Recorder recorder(settings, none, context);
  SolverCache cache;
  const Stop stop = run_pipeline(qp, nullptr, settings, cache, recorder, context, true);
  if (stop == Stop::time_limit || stop == Stop::requested) {
    throw Interrupted{stop == Stop::time_limit};
  }
  return conclude(recorder, stop);
}

Stop run_on_derivatives(const NonlinearProblem& problem, const Settings& settings,
                        const Point* warm, Recorder& recorder, Context& context) {
  SmoothForm form(problem, context);
  Evaluation start = form.begin(warm != nullptr ? warm->x : problem.x0);
  SmoothSubproblem sub(form, std::move(start), first_multipliers(form, warm), settings,
                       recorder.linear_counts(), context);
  SmoothEvaluator evaluator(form, sub, recorder, context);
  Point first;
  evaluator.assess(first);
  Stop stop = Stop::settled;
  if (warm == nullptr || !recorder.optimal()) {
    recorder.begin_phase("alm");
    const bool primed = warm != nullptr && recorder.best_error() < kPrimedError;
    Schedule schedule(primed ? kPrimed : kFromX0, settings, 0);
    Termination termination(evaluator, recorder, settings, kInf, context);
    try {
      stop = run_outer_loop(sub, schedule, termination, settings.rho);
    } catch (const Kinked&) {
      const Quality quality = evaluator.assess(first);
      // The lowest feasible point is the useful one: beside a kink, no gradient is small.
      if (!recorder.optimal() && quality.errors.primal <= settings.tol)
        recorder.impose(first, quality);
      if (!recorder.optimal()) recorder.evidence().doubt = Doubt::kink;
      return Stop::stalled;
    }
  }
  if (stop != Stop::requested) sub.check_curvature();
  return stop;
}

Stop run_method(const NonlinearProblem& problem, const Settings& settings, const Point* warm,
                Recorder& recorder, Context& context) {
  DifferencedProblem differenced(problem, context);
  const Stop stop = run_on_derivatives(differenced.problem(), settings, warm, recorder, context);
  Evidence& evidence = recorder.evidence();
  if (evidence.farkas.size() > 0 && !differenced.can_prove_conflict(recorder.best().x)) {
    evidence.farkas = {};
    evidence.doubt = Doubt::noise;
  }
  if (!recorder.optimal() && evidence.doubt == Doubt::none)
    evidence.doubt = differenced.obstacle(settings.tol);
  return stop;
}

Stop run(const NonlinearProblem& problem, const Settings& settings, const Point* warm,
         Recorder& recorder, Context& context) {
  recorder.evidence().bounds_cross = bounds_cross(problem.linear);
  if (recorder.evidence().bounds_cross) return Stop::settled;
  if (!settings.automatic_start() || !suits_quasi_newton(problem, settings)) {
    return run_method(problem, settings, warm, recorder, context);
  }
  recorder.begin_phase("quasi-newton");
  const auto solver = [&](const Problem& qp) { return solve_model(qp, context); };
  const Vec& x0 = warm != nullptr ? warm->x : problem.x0;
  const auto [stop, units] = quasi_newton_start(problem, x0, settings, solver, recorder, context);
  const bool sampled = recorder.has_point();
  if (problem.differenced.jacobian && units.size() > 0) {
    const Vec from = sampled ? recorder.best().x
                             : x0.cwiseMax(as_vector(problem.linear.lower))
                                   .cwiseMin(as_vector(problem.linear.upper));
    if (const auto end = minimise_violation(problem, from, units, solver, recorder, context))
      return *end;
  }
  if (stop) return *stop;
  return run_method(problem, settings, warm, recorder, context);
}

}  // namespace

Result solve(const NonlinearProblem& problem, const Settings& settings, const Point* warm,
             const Hooks& hooks) {
  Context context(settings.threads, settings.time_limit, hooks.should_stop);
  validate(problem, settings, warm);
  Recorder recorder(settings, hooks, context);
  recorder.begin_phase("setup");
  Stats& stats = recorder.stats();
  stats.side = "primal";
  stats.metric = settings.metric == Metric::matrix ? "matrix" : "identity";
  stats.rows = problem.linear.rows();
  stats.cols = problem.linear.cols();
  Stop stop = Stop::settled;
  try {
    stop = run(problem, settings, warm, recorder, context);
  } catch (const Interrupted& interrupted) {
    stop = stop_for(interrupted);
  } catch (const Nonconvex&) {
    recorder.evidence().nonconvex = true;
  }
  if (!recorder.has_point()) {
    recorder.impose({problem.x0, Vec::Zero(stats.rows), Vec::Zero(stats.cols), {}}, {});
  }
  return conclude(recorder, stop);
}

}  // namespace rip2alm
