#include "rip2alm/nlp/sqp/error_estimate.hpp"

namespace rip2alm {
namespace {

constexpr double kValueAim = 0.03;  // of the tolerance, for errors that show in the objective
constexpr double kKinkAim = 30;     // times the tolerance: cuts close in on a slope only linearly

}  // namespace

Vec ErrorEstimator::violations(const Vec& at, const Vec& values) const {
  Vec activity = Vec::Zero(linear.rows());
  add_product(linear.A, at, activity, context);
  Vec all(values.size() - 1 + linear.rows());
  all << values.tail(values.size() - 1),
      (activity - as_vector(linear.row_upper)).cwiseMax(as_vector(linear.row_lower) - activity);
  return all.cwiseMax(0.0);
}

double ErrorEstimator::primal_error() const {
  const Eigen::Index count = value.size() - 1;
  Vec row_size = Vec::Zero(linear.rows());
  for (int j = 0; j < x.size(); ++j) {
    linear.A.each(j, [&](int i, double a) { row_size[i] += std::abs(a); });
  }
  Vec scale(count + linear.rows());
  scale << (sampler.unit() + here.slope.cwiseAbs() * x.cwiseAbs()).tail(count),
      product_and_terms(linear.A, x, context).tail(linear.rows()) +
          (row_size.array() > 0).select(row_size.cwiseMin(1.0), 1.0);
  return largest(violations(x, value).cwiseQuotient(scale));
}

/// An entry of the residual is harmless in three ways: it is small beside its terms; a bound is
/// near, so that it goes to the gap; or curvature soon undoes it, so that only its square counts.
ErrorEstimate ErrorEstimator::operator()(const ModelStep& step, bool with_curvature) const {
  const double size = objective_size();
  const Vec steep = (size * sampler.curvature().transpose() * step.weights).cwiseSqrt() +
                    sampler.jump().transpose() * step.weights;
  ErrorEstimate estimate{
      {x, step.y, Vec::Zero(x.size()), step.weights.tail(value.size() - 1)}, {}, 0};
  double gap = step.slack / size;
  double dual = 0;
  double slope = 0;  // what the steps can still improve
  for (int j = 0; j < x.size(); ++j) {
    const double r = step.residual[j];
    const double most = std::abs(r) + step.error[j];
    if (step.terms[j] == 0 && !std::isfinite(sampler.lengths()[j]) && with_curvature) continue;
    const double scale = with_curvature ? steep[j] : 0;
    const double own = most == 0 ? 0 : std::min(most / step.terms[j], square(most / scale));
    const double improvable = std::max(std::abs(r) - step.error[j], 0.0);
    const double own_slope = improvable == 0 ? 0 : improvable / (step.terms[j] + scale);
    const auto gain = [&](double pull, double distance) {
      return pull > 0 ? pull * distance / size : 0;
    };
    const double to_bound = std::max(gain(step.error[j] + r, x[j] - linear.lower[j]),
                                     gain(step.error[j] - r, linear.upper[j] - x[j]));
    if (to_bound < std::max(own, own_slope) * kValueAim / length(x) || to_bound == 0) {
      gap += to_bound;
      estimate.point.z[j] = 0.0 - r;
    } else {
      dual = std::max(dual, own);
      slope = std::max(slope, own_slope);
    }
  }
  const double noise = sampler.noise(here).dot(step.weights) / size;
  estimate.quality = {{primal_error(), dual, gap + (sampler.noisy() ? noise : 0)}, value[0]};
  estimate.distance =
      std::max({std::max(estimate.quality.errors.primal, gap - kNoises * noise) / kValueAim,
                slope / (kinked ? kKinkAim : 1), estimate.quality.errors.worst()}) /
      tol;
  return estimate;
}

}  // namespace rip2alm
