#include "rip2alm/conic/metric.hpp"

namespace rip2alm {
namespace {

constexpr double kLargestMetricWork = 1e11;  // some minutes

}  // namespace

ConicMetric::ConicMetric(const ConeProgram& program, LinearCounts& counts, Context& context)
    : program_(program), context_(context) {
  const int n = program.cols();
  const Vec curvature = diagonal_of(program.P.view(), n);
  if (const auto curved = static_cast<double>((curvature.array() > 0).count()); curved > 0) {
    sigma_ = std::exp((curvature.array() > 0).select(curvature, 1.0).array().log().sum() / curved);
  }
  const Sparse rows = transpose(program.M.view());
  const Sparse base = add({}, 1 / sigma_, program.P.view());
  const NormalMatrix s{base.view(), Vec::Constant(n, kShift), rows.view(), Vec::Ones(rows.cols())};
  prepare(s, kLargestMetricWork, counts, context);
}

Vec ConicMetric::times(const Vec& v, const Vec& image) const {
  if (!exact()) return diagonal().cwiseProduct(v);
  return program_.transposed_times(image, context_) + program_.curvature(v, context_) / sigma_ +
         kShift * v;
}

}  // namespace rip2alm
