#include "rip2alm/check/optimality.hpp"

#include "rip2alm/base/memory.hpp"

namespace rip2alm {
namespace {

// A multiplier this small, against its terms, may be taken for 0. The smaller level is tried first.
constexpr double kFaintNoise = 1e-12;
constexpr double kLoudestNoise = 1e-9;
constexpr double kNoisyShare = 0.1;  // of the gap must come from such multipliers for a second look
constexpr double kCancelledShare = 1e-6;  // of the gap's terms: their rounding then counts as 1e-10
constexpr double kClosedGap = 1e-14;      // rounding

struct ColumnSums {
  double error = 0;
  double support = 0;
  double linear = 0;
  double noisy_support = 0;
};

struct ColumnInput {
  double* x;
  const double *y, *px, *px_terms;
  ErrorScale scale;
  double noise;
};

/// Also moves x inside its bounds.
RIP2ALM_VECTORISED ColumnSums sweep_columns(const Problem& p, ColumnInput in, int begin, int end) {
  ColumnSums sums;
  const SparseView a = p.A;
  for (int j = begin; j < end; ++j) {
    const double inside = clip(in.x[j], p.lower[j], p.upper[j]);
    if (inside != in.x[j]) in.x[j] = inside;
    sums.linear += p.c[j] * inside;
    auto [gradient, terms] = a.dot_and_terms(j, in.y, p.c[j]);
    if (in.px != nullptr) {
      gradient += in.px[j];
      terms += in.px_terms[j];
    }
    const double bound = gradient > 0 ? p.lower[j] : p.upper[j];
    if (bound == 0 && in.noise == 0) continue;
    const double size = std::abs(gradient);
    const double scale = in.scale.of(terms);
    if (std::isinf(bound) || size <= in.noise * scale) {
      if (size > sums.error * scale) sums.error = size / scale;
    } else {
      sums.support -= gradient * bound;
      if (size <= kLoudestNoise * scale) sums.noisy_support += std::abs(gradient * bound);
    }
  }
  return sums;
}

}  // namespace

Optimality::Optimality(const Problem& problem, Context& context)
    : problem_(problem),
      context_(context),
      largest_cost_(largest(as_vector(problem.c))),
      unit_(data_units(problem)) {}

const Vec& Optimality::row_sizes() const {
  if (row_sizes_.size() == problem_.rows()) return row_sizes_;
  const SparseView& a = problem_.A;
  Vec sizes = Vec::Zero(a.rows);
  context_.uncounted([&] {  // or a monitor, which measures more points, would change the result
    sum_over_columns(a, sizes, context_, [&](int begin, int end, double* out) {
      for (int j = begin; j < end; ++j) a.each(j, [&](int i, double v) { out[i] += std::abs(v); });
    });
  });
  return row_sizes_ = std::move(sizes);
}

double Optimality::primal_error(const Vec& x) const {
  return primal_error(product_and_terms(problem_.A, x, context_), kTermCap);
}

double Optimality::primal_error(const Vec& sums, double cap) const {
  if (!sums.allFinite()) return kInf;
  const int m = problem_.rows();
  const double unit = clip(largest(sums.tail(m)), unit_.primal, 1);
  double error = 0;
  for (int i = 0; i < m; ++i) {
    const double nearest = clip(sums[i], problem_.row_lower[i], problem_.row_upper[i]);
    double terms = sums[m + i];
    if (terms > cap) terms = std::min(terms, cap * (1 + std::abs(nearest) + row_sizes()[i]));
    error = std::max(error, std::abs(sums[i] - nearest) / (unit + terms));
  }
  return error;
}

ErrorScale Optimality::error_scale(double cap) const {
  return {unit_.dual, cap * (unit_.dual + largest_cost_ + largest_px_)};
}

Optimality::DualSide Optimality::dual_side(Vec& x, const Vec& y, double noise, double cap,
                                           const Violations& beyond) const {
  const Problem& p = problem_;
  const bool quadratic = p.P.cols > 0;
  const ColumnInput input{x.data(),         y.data(),         quadratic ? px_.data() : nullptr,
                          px_terms_.data(), error_scale(cap), noise};
  const auto sweep = [&](int begin, int end) { return sweep_columns(p, input, begin, end); };
  ColumnSums all{beyond.error, beyond.support};
  for (const ColumnSums& part : map_columns(p.A, context_, sweep)) {
    all = {std::max(all.error, part.error), all.support + part.support, all.linear + part.linear,
           all.noisy_support + part.noisy_support};
  }
  for (int i = 0; i < p.rows(); ++i) {
    const double term = support(y[i], p.row_lower[i], p.row_upper[i]);
    all.support += term;
    if (std::abs(y[i]) <= kLoudestNoise * unit_.dual) all.noisy_support += std::abs(term);
  }
  const double primal = curved_ + all.linear;
  const double dual = -curved_ - all.support;
  const double magnitude = std::min(std::abs(primal) + std::abs(dual),
                                    std::abs(primal + p.offset) + std::abs(dual + p.offset));
  return {all.error, std::abs(primal - dual), magnitude, all.linear,
          all.noisy_support > kNoisyShare * std::abs(primal - dual)};
}

void Optimality::multiply_curvature(const Vec& x) {
  const Problem& p = problem_;
  px_.resize(p.cols());
  px_terms_.resize(p.cols());
  const Vec inside = x.cwiseMax(as_vector(p.lower)).cwiseMin(as_vector(p.upper));
  const auto parts = map_columns(p.P, context_, [&](int begin, int end) {
    std::pair<double, double> part{0, 0};
    for (int j = begin; j < end; ++j) {
      const auto [sum, terms] = p.P.dot_and_terms(j, inside.data());
      px_[j] = sum;
      px_terms_[j] = terms;
      part = {part.first + sum * inside[j] / 2, std::max(part.second, std::abs(sum))};
    }
    return part;
  });
  curved_ = largest_px_ = 0;
  for (const auto& [curved, most] : parts) {
    curved_ += curved;
    largest_px_ = std::max(largest_px_, most);
  }
}

Quality Optimality::measure(Point& point, bool finished, const Violations& beyond) {
  const Problem& p = problem_;
  Vec& x = point.x;
  for (int i = 0; i < p.rows(); ++i) {
    point.y[i] = admissible(point.y[i], p.row_lower[i], p.row_upper[i]);
  }
  if (p.P.cols > 0) {
    multiply_curvature(x);
  }
  const double cap = finished ? kInf : kTermCap;
  DualSide best = dual_side(x, point.y, 0, cap, beyond);
  const Vec sums = product_and_terms(p.A, x, context_);
  double unit = unit_.dual * (unit_.primal < 1 ? clip(largest(x), unit_.primal, 1) : 1);
  if (finished) {
    double terms = point.y.cwiseAbs().dot(sums.tail(p.rows()));
    for (int j = 0; j < p.cols(); ++j) {
      terms += (std::abs(p.c[j]) + (p.P.cols > 0 ? px_terms_[j] : 0)) * std::abs(x[j]);
    }
    unit += kCancelledShare * terms;
  }
  const auto gap = [&](const DualSide& side) { return side.difference / (unit + side.magnitude); };
  // Rounding noise in the multiplier of a distant bound is cheaper to count as dual error.
  const bool noisy = best.noisy && beyond.count == 0;  // those were priced at this very y
  for (const double noise : {kFaintNoise, kLoudestNoise}) {
    if (!noisy || gap(best) <= std::max(best.error, kClosedGap)) break;
    Vec y = (point.y.array().abs() <= noise * unit_.dual).select(0.0, point.y);
    const DualSide other = dual_side(x, y, noise, cap, beyond);
    if (std::max(other.error, gap(other)) < gap(best)) {
      best = other;
      point.y.swap(y);
    }
  }
  if (!point.y.allFinite()) best.error = kInf;
  return {{primal_error(sums, cap), best.error, gap(best)}, curved_ + best.linear + p.offset};
}

Vec Optimality::bound_multipliers(const Point& point, bool exact) const {
  const Problem& p = problem_;
  Vec z = large_vector(p.cols());
  transposed_product(p.A, point.y, z, context_);
  add_product(p.P, point.x, z, context_);
  context_.split(context_.parts_for(p.cols()), p.cols(), [&](int, int begin, int end) {
    for (int j = begin; j < end; ++j) {
      const bool idle = exact && p.lower[j] < point.x[j] && point.x[j] < p.upper[j];
      z[j] = idle ? 0 : admissible(-z[j] - p.c[j], p.lower[j], p.upper[j]) + 0.0;
    }
  });
  return z;
}

}  // namespace rip2alm
