// validate → presolve → scale → start → outer loop → restore → check
#include "rip2alm/solver.hpp"

#include <stdexcept>

#include "rip2alm/check/input.hpp"
#include "rip2alm/solve/strategy.hpp"

namespace rip2alm {
namespace {

constexpr double kFarFromOptimal = 1e-4;

Status prepare_and_run(const Problem& problem, const Point* warm, Presolve& presolve,
                       const Run& run) {
  const Settings& settings = run.settings;
  if (bounds_cross(problem)) return Status::infeasible;
  if (warm != nullptr && run.recorder.optimal()) return Status::optimal;
  if (settings.presolve && settings.metric != Metric::matrix) {
    presolve.run(run.context);
    if (const auto status = run.checker.examine_original(presolve.farkas(), presolve.ray())) {
      return *status;
    }
  }
  if (presolve.reduced().cols() == 0) {
    Point only{Vec(), Vec::Zero(presolve.reduced().rows()), {}, {}};
    run.checker.assess(only);
    if (run.recorder.optimal()) return Status::optimal;
  }
  const Point reduced_warm = warm != nullptr ? presolve.reduce(*warm) : Point();
  return solve_presolved(presolve, warm != nullptr ? &reduced_warm : nullptr, run);
}

Status solve_into(const Problem& problem, const Point* warm, const Settings& settings,
                  SolverCache& cache, Recorder& recorder, Context& context, bool auxiliary);

/// Solves a problem that is known to be bounded, as the phase `name` of the run.
Result solve_auxiliary(const char* name, const Problem& problem, const Run& run) {
  run.recorder.begin_phase(name);
  Settings plain;
  plain.tol = std::min(run.settings.tol, 1e-9);
  const Hooks none;
  Recorder recorder(plain, none, run.context);
  SolverCache cache;
  Result found =
      recorder.finish(solve_into(problem, nullptr, plain, cache, recorder, run.context, true));
  run.recorder.absorb(found.stats);
  if (found.status == Status::time_limit || found.status == Status::stopped) {
    throw Interrupted{found.status == Status::time_limit};
  }
  return found;
}

/// Without its objective, the problem ends with a feasible point or a Farkas vector.
Result settle_feasibility(Problem problem, const Run& run) {
  const std::vector<double> zero(problem.cols(), 0.0);
  problem.c = zero;
  problem.P = {};
  return solve_auxiliary("feasibility", problem, run);
}

/// Minimises an LP's objective over the directions in the unit box that no constraint stops.
bool find_ray(const Problem& problem, const Run& run) {
  const auto receded = [](Values bounds, double open_end) -> Vec {
    return as_vector(bounds).array().isInf().select(open_end, Vec::Zero(length(bounds)));
  };
  const Vec row_lower = receded(problem.row_lower, -kInf);
  const Vec row_upper = receded(problem.row_upper, kInf);
  const Vec lower = receded(problem.lower, -1);
  const Vec upper = receded(problem.upper, 1);
  const Problem cone{
      problem.A,       {}, problem.c, as_values(row_lower), as_values(row_upper), as_values(lower),
      as_values(upper)};
  Point direction = solve_auxiliary("ray", cone, run).point;
  direction.y.setZero();
  const Presolve unchanged(problem);
  return SolutionChecker(problem, unchanged, run.recorder, run.context)
             .examine(direction, no_scaling(problem)) == Status::unbounded;
}

/// A ray proves nothing without a feasible point, and a stall may hide a problem with no solution.
Status follow_up(Status status, const Problem& problem, const Run& run) {
  Recorder& recorder = run.recorder;
  const bool stalled = status == Status::inaccurate && !recorder.optimal() && recorder.has_point();
  const bool has_objective = problem.P.cols > 0 || largest(as_vector(problem.c)) > 0;
  if ((status != Status::unbounded && !stalled) || !has_objective) return status;
  if (stalled && problem.P.cols == 0 && recorder.best_error() > kFarFromOptimal &&
      find_ray(problem, run)) {
    status = Status::unbounded;
  }
  Optimality& optimality = run.checker.optimality();
  if (status != Status::unbounded &&
      optimality.primal_error(recorder.best().x) <= run.settings.tol) {
    return status;
  }
  Result found = settle_feasibility(problem, run);
  if (found.status == Status::infeasible) {
    recorder.certify(std::move(found.certificate));
    return Status::infeasible;
  }
  if (status != Status::unbounded || !(found.quality.errors.primal <= run.settings.tol)) {
    return Status::inaccurate;
  }
  const Quality quality = optimality.measure(found.point);
  recorder.impose(found.point, quality);
  return Status::unbounded;
}

Status solve_into(const Problem& problem, const Point* warm, const Settings& settings,
                  SolverCache& cache, Recorder& recorder, Context& context, bool auxiliary) {
  recorder.begin_phase("setup");
  Presolve presolve(problem);
  SolutionChecker checker(problem, presolve, recorder, context);
  const auto assess_first_point = [&] {
    Point point = warm != nullptr
                      ? *warm
                      : Point{Vec::Zero(problem.cols()), Vec::Zero(problem.rows()), {}, {}};
    checker.assess_original(point);
  };
  if (warm != nullptr) assess_first_point();
  const Run run{settings, cache, checker, recorder, context};
  Status status = Status::inaccurate;
  try {
    status = prepare_and_run(problem, warm, presolve, run);
    if (!auxiliary) status = follow_up(status, problem, run);
  } catch (const Interrupted& interrupted) {
    status = interrupted.out_of_time ? Status::time_limit : Status::stopped;
  }
  if (!recorder.has_point()) assess_first_point();
  recorder.set_bound_multipliers(checker.optimality().bound_multipliers(recorder.best()));
  return status;
}

}  // namespace

Solver::Solver(bool known_convex) : convex_(known_convex) {}
Solver::~Solver() = default;

Result Solver::solve(const Problem& problem, const Settings& settings, const Point* warm,
                     const Hooks& hooks) {
  Context context(settings.threads, settings.time_limit, hooks.should_stop);
  validate(problem);
  validate(settings, problem.cols());
  if (warm != nullptr && (warm->x.size() != problem.cols() || warm->y.size() != problem.rows())) {
    throw std::invalid_argument("the warm start does not have the problem's sizes");
  }
  if (!convex_) {
    Context unlimited;
    convex_ = is_convex(problem.P, unlimited);
    if (!convex_) throw std::invalid_argument("P is not positive semidefinite");
  }
  // Taken for the duration, so that a solve that throws leaves nothing half-made behind.
  auto cache = cache_ ? std::move(cache_) : std::make_unique<SolverCache>();
  Recorder recorder(settings, hooks, context);
  Result result =
      recorder.finish(solve_into(problem, warm, settings, *cache, recorder, context, false));
  cache_ = std::move(cache);
  return result;
}

}  // namespace rip2alm
