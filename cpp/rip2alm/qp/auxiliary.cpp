#include "rip2alm/qp/auxiliary.hpp"

#include "rip2alm/presolve/outliers.hpp"
#include "rip2alm/qp/plan.hpp"

namespace rip2alm {
namespace {

constexpr double kFarFromOptimal = 1e-4;      // a stall nearer than this is a matter of digits
constexpr double kAuxiliaryTolerance = 1e-9;  // so that a solution can pass as a certificate

/// Solves a problem as the phase `name` of the run. With `on_behalf`, it has the run's variables
/// and stands in for it: the user's settings and hooks hold, and its best point is offered to the
/// run.
Result solve_auxiliary(const char* name, const Problem& problem, const Run& run,
                       bool on_behalf = false) {
  run.recorder.begin_phase(name);
  Settings settings;
  if (on_behalf) {
    settings = run.settings;
  } else {
    settings.tol = std::min(run.settings.tol, kAuxiliaryTolerance);
  }
  settings.crossover =
      run.settings.crossover == Crossover::never ? Crossover::never : Crossover::automatic;
  const Hooks none;
  Recorder recorder(settings, on_behalf ? run.recorder.hooks() : none, run.context);
  SolverCache cache;
  const Stop stop = run_pipeline(problem, nullptr, settings, cache, recorder, run.context, true);
  Result found = conclude(recorder, stop);
  run.recorder.absorb(found.stats);
  if (on_behalf) {
    Point point{found.point.x, found.point.y, {}, {}};
    run.checker.assess_original(point);
  }
  if (stop == Stop::time_limit || stop == Stop::requested) {
    throw Interrupted{stop == Stop::time_limit};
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

/// Minimises cᵀd over the directions in the unit box that no constraint stops and P does not bend.
bool find_ray(const Problem& problem, const Run& run) {
  const auto receded = [](Values bounds, double open_end) -> Vec {
    return as_vector(bounds).array().isInf().select(open_end, Vec::Zero(length(bounds)));
  };
  Sparse rows = transpose(problem.A);
  for (int j = 0; j < problem.P.cols; ++j) rows.append(problem.P, j);
  const Sparse stacked = transpose(rows.view());
  Vec row_lower = Vec::Zero(stacked.rows);
  Vec row_upper = row_lower;
  row_lower.head(problem.rows()) = receded(problem.row_lower, -kInf);
  row_upper.head(problem.rows()) = receded(problem.row_upper, kInf);
  const Vec lower = receded(problem.lower, -1);
  const Vec upper = receded(problem.upper, 1);
  const Problem cone{
      stacked.view(),  {}, problem.c, as_values(row_lower), as_values(row_upper), as_values(lower),
      as_values(upper)};
  Point direction = solve_auxiliary("ray", cone, run).point;
  direction.y.setZero(problem.rows());
  const Presolve unchanged(problem);
  return SolutionChecker(problem, unchanged, run.recorder, run.context)
      .examine(direction, no_scaling(problem));
}

}  // namespace

std::optional<Point> solve_without_outliers(const Problem& problem, const Run& run) {
  const std::optional<WithoutOutliers> meant = WithoutOutliers::of(problem);
  if (!meant) return std::nullopt;
  Result found = solve_auxiliary("relaxed", meant->view(), run, true);
  if (!(found.quality.errors.worst() <= run.settings.tol) || found.certificate.size() > 0)
    return std::nullopt;
  meant->restore(found.point.basis);
  return found.point;
}

Stop follow_up(Stop stop, const Problem& problem, const Run& run) {
  Recorder& recorder = run.recorder;
  bool has_ray = recorder.evidence().ray.size() > 0;
  const bool stalled = stop == Stop::stalled && !recorder.optimal() && recorder.has_point();
  const bool has_objective = problem.P.cols > 0 || largest(as_vector(problem.c)) > 0;
  if ((!has_ray && !stalled) || !has_objective) return stop;
  if (stalled && recorder.best_error() > kFarFromOptimal) {
    has_ray = find_ray(problem, run);
  }
  if (!has_ray && run.checker.optimality().primal_error(recorder.best().x) <= run.settings.tol) {
    return stop;
  }
  Result found = settle_feasibility(problem, run);
  if (run.checker.examine_original(std::move(found.certificate), {})) return Stop::settled;
  return has_ray && found.doubt == Doubt::none &&
                 run.checker.examine_feasible_point(found.point, !found.point.basis.empty())
             ? Stop::settled
             : Stop::stalled;
}

}  // namespace rip2alm
