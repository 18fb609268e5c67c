#include "rip2alm/check/status.hpp"

namespace rip2alm {
namespace {

/// What is proved outranks a limit: a point that meets the tolerance is optimal however time ran.
Status grant_status(Recorder& recorder, Stop stop) {
  const Evidence& evidence = recorder.evidence();
  if (stop == Stop::requested) return Status::stopped;
  if (evidence.nonconvex) return Status::nonconvex;
  if (evidence.bounds_cross || evidence.farkas.size() > 0) return Status::infeasible;
  if (evidence.ray.size() > 0 && evidence.feasible_point) return Status::unbounded;
  if (recorder.optimal() && evidence.doubt == Doubt::none) return Status::optimal;
  if (stop == Stop::time_limit) return Status::time_limit;
  return stop == Stop::iteration_limit ? Status::iteration_limit : Status::inaccurate;
}

}  // namespace

Result conclude(Recorder& recorder, Stop stop) {
  const Status status = grant_status(recorder, stop);
  Result result = recorder.release();
  result.status = status;
  result.doubt = recorder.evidence().doubt;
  if (status != Status::optimal) result.point.basis = {};
  if (status == Status::infeasible) result.certificate = std::move(recorder.evidence().farkas);
  if (status == Status::unbounded) result.certificate = std::move(recorder.evidence().ray);
  return result;
}

}  // namespace rip2alm
