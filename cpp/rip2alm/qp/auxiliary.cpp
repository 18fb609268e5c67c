#include "rip2alm/qp/auxiliary.hpp"

#include "rip2alm/presolve/outliers.hpp"
#include "rip2alm/qp/plan.hpp"

namespace rip2alm {
namespace {

constexpr double kFarFromOptimal = 1e-4;      // a stall nearer than this is a matter of digits
constexpr double kAuxiliaryTolerance = 1e-9;  // so that a solution can pass as a certificate

/// An auxiliary problem needs no vertex.
Crossover without_vertex(Crossover asked) {
  return asked == Crossover::never ? asked : Crossover::automatic;
}

Result solve_auxiliary(PhaseKind phase, const Problem& problem, Driver& driver) {
  driver.begin_phase(phase);
  Settings settings;
  settings.tol = std::min(driver.settings.tol, kAuxiliaryTolerance);
  settings.crossover = without_vertex(driver.settings.crossover);
  Driver inner(settings, driver, Nesting::counted);
  return solve_quadratic(problem, nullptr, inner, true);
}

/// Without its objective, the problem ends with a feasible point or a Farkas vector.
Result settle_feasibility(Problem problem, const Run& run) {
  const std::vector<double> zero(problem.cols(), 0.0);
  problem.c = zero;
  problem.P = {};
  return solve_auxiliary(PhaseKind::feasibility, problem, run.driver);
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
  Point direction = solve_auxiliary(PhaseKind::ray, cone, run.driver).point;
  direction.y.setZero(problem.rows());
  const Presolve unchanged(problem);
  return SolutionChecker(problem, unchanged, run.driver).examine(direction, no_scaling(problem));
}

}  // namespace

std::optional<Point> solve_without_outliers(const Problem& problem, const Run& run) {
  const std::optional<WithoutOutliers> meant = WithoutOutliers::of(problem);
  if (!meant) return std::nullopt;
  run.driver.begin_phase(PhaseKind::relaxed);
  Settings settings = run.driver.settings;
  settings.crossover = without_vertex(settings.crossover);
  Driver inner(settings, run.driver, Nesting::stand_in);
  const auto offer = [&](const Point& found) {
    Point point{found.x, found.y, {}, {}};
    run.checker.assess_original(point);
  };
  Result found;
  try {
    found = solve_quadratic(meant->view(), nullptr, inner, true);
  } catch (const Interrupted&) {
    offer(inner.best());
    throw;
  }
  offer(found.point);
  if (!(found.quality.errors.worst() <= run.driver.settings.tol) || found.certificate.size() > 0)
    return std::nullopt;
  meant->restore(found.point.basis);
  return found.point;
}

bool proves_infeasible(const Run& run) {
  const Problem& problem = run.checker.original();
  if (!problem.has_objective() || run.driver.best_quality().errors.primal <= kFarFromOptimal)
    return false;
  return run.checker.examine_original(settle_feasibility(problem, run).certificate, {});
}

Stop follow_up(Stop stop, const Problem& problem, const Run& run) {
  Driver& driver = run.driver;
  bool has_ray = driver.evidence.ray.size() > 0;
  const bool stalled = stop == Stop::stalled && !driver.optimal() && driver.has_point();
  if ((!has_ray && !stalled) || !problem.has_objective()) return stop;
  if (stalled && driver.best_error() > kFarFromOptimal) {
    has_ray = find_ray(problem, run);
  }
  if (!has_ray &&
      run.checker.optimality().primal_error(driver.best().x) <= run.driver.settings.tol) {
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
