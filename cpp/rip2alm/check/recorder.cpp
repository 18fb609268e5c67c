#include "rip2alm/check/recorder.hpp"

namespace rip2alm {

void Recorder::impose(const Point& point, const Quality& quality) {
  context.copy(point.x, result_.point.x);
  result_.point = {
      std::move(result_.point.x), point.y, point.z, point.mu, point.basis, point.u, point.support};
  result_.quality = quality;
  has_point_ = true;
}

bool Recorder::offer_as_feasible(const Point& point, const Quality& quality) {
  if (!(quality.errors.primal <= tol())) return false;
  impose(point, quality);
  return evidence.feasible_point = true;
}

/// What is proved outranks a limit: a point that meets the tolerance is optimal however time ran.
Status Recorder::status(Stop stop) const {
  if (stop == Stop::requested) return Status::stopped;
  if (evidence.nonconvex) return Status::nonconvex;
  if (evidence.bounds_cross || evidence.farkas.size() > 0) return Status::infeasible;
  if (evidence.ray.size() > 0 && evidence.feasible_point) return Status::unbounded;
  if (optimal() && evidence.doubt == Doubt::none) return Status::optimal;
  if (stop == Stop::time_limit) return Status::time_limit;
  return stop == Stop::iteration_limit ? Status::iteration_limit : Status::inaccurate;
}

Result Recorder::conclude(Stop stop, bool nested) {
  result_.status = status(stop);
  result_.doubt = evidence.doubt;
  if (result_.status == Status::infeasible) result_.certificate = evidence.farkas;
  if (result_.status == Status::unbounded) result_.certificate = evidence.ray;
  if (result_.status != Status::optimal && !nested) result_.point.basis = {};
  return std::move(result_);
}

}  // namespace rip2alm
