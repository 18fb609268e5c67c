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
  ++counts.analyses;
  auto plan =
      n == 0 ? std::nullopt
             : plan_factor(s, first_numbers(rows.cols()), kLargestMetricWork, nullptr, context);
  if (!plan) {
    diagonal_ = s.whole_diagonal();
    return;
  }
  factor_.emplace(s, std::move(*plan), context);
  ++counts.factorizations;
  counts.repaired_pivots += factor_->factor(s, context);
}

void ConicMetric::solve(Vec& v) const {
  if (factor_) {
    factor_->solve(v, context_);
  } else {
    v.array() /= diagonal_.array();
  }
}

Vec ConicMetric::times(const Vec& v, const Vec& image) const {
  if (!factor_) return diagonal_.cwiseProduct(v);
  return program_.transposed_times(image, context_) + program_.curvature(v, context_) / sigma_ +
         kShift * v;
}

double ConicMetric::solve_work() const {
  return factor_ ? factor_->plan().elimination.solve_work() : program_.cols();
}

}  // namespace rip2alm
