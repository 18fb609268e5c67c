#include "rip2alm/qp/checker.hpp"

namespace rip2alm {
namespace {

// Of the tolerance, so much may go on rounding x; the user's sum adds more.
constexpr double kObjectiveLoss = 0.5;

}  // namespace

Quality SolutionChecker::measure(Point& point) {
  presolve_.restore(point);
  return optimality_.measure(point);
}

Quality SolutionChecker::assess(Point& point) {
  presolve_.restore(point);
  return assess_original(point);
}

Quality SolutionChecker::assess_original(Point& point) {
  const Quality quality = optimality_.measure(point);
  recorder_.offer(point, quality);
  return quality;
}

bool SolutionChecker::examine(const Point& direction, const Scaling& scaling) {
  const Problem reduced = presolve_.reduced();
  Evidence& evidence = recorder_.evidence;
  Vec farkas = search_.in_direction(Proof::farkas, direction.y, scaling.row, [&](Vec& y) {
    for (int i = 0; i < y.size(); ++i) {
      y[i] = admissible(y[i], reduced.row_lower[i], reduced.row_upper[i]);
    }
    presolve_.restore_farkas(y);
  });
  const auto restore = [&](Vec& x) { presolve_.restore_ray(x); };
  return record(std::move(farkas), evidence.farkas) ||
         record(search_.in_direction(Proof::ray, direction.x, scaling.col, restore), evidence.ray);
}

bool SolutionChecker::examine_original(Vec farkas, Vec ray) {
  Evidence& evidence = recorder_.evidence;
  return record(search_.from_candidate(Proof::farkas, std::move(farkas)), evidence.farkas) ||
         record(search_.from_candidate(Proof::ray, std::move(ray)), evidence.ray);
}

void SolutionChecker::accept_finished(Point& point, double objective) {
  const Quality quality = optimality_.measure(point, true);
  recorder_.impose(point, quality);
  const DataUnits units = data_units(original_);
  const double loss = std::abs(quality.objective - (objective + original_.offset));
  const double size = units.primal * units.dual + std::abs(objective) + std::abs(original_.offset);
  recorder_.evidence.doubt =
      loss > kObjectiveLoss * recorder_.tol() * size ? Doubt::cancellation : Doubt::none;
}

}  // namespace rip2alm
