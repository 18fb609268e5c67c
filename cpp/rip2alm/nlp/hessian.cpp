#include "rip2alm/nlp/hessian.hpp"

#include "rip2alm/linalg/pcg.hpp"
#include "rip2alm/linalg/spectrum.hpp"

namespace rip2alm {
namespace {

constexpr int kSmall = 40;              // PCG would take as many products as the entries do
constexpr int kLanczosSteps = 30;       // enough to show curvature that is clearly negative
constexpr double kProductNoise = 1e-9;  // of the largest entry, in a differenced product
constexpr double kNearlyDiagonal =
    0.1;                             // two probes that agree this well make a good preconditioner
constexpr double kLeastMean = 1e-3;  // of the magnitudes, so that the estimate stays positive
constexpr double kSameOperator = 1e-5;  // well above the error of a differenced product

}  // namespace

Hessian::Hessian(Matrix matrix, int size, bool whole, const Hessian& last, Context& context)
    : matrix_(std::move(matrix)) {
  if (matrix_.is_operator()) resolve_operator(size, whole, last, context);
  if (matrix_.is_operator()) return;
  for (double& entry : matrix_.entries.value) entry = std::isfinite(entry) ? entry : 0;
  if (!is_symmetric(matrix_.entries.view())) {
    matrix_.entries = add(matrix_.entries.view(), 1, transpose(matrix_.entries.view()).view());
    for (double& entry : matrix_.entries.value) entry /= 2;
  }
  diagonal_ = diagonal_of(matrix_.entries.view(), size);
}

Vec Hessian::times(const Vec& v, Context& context) const {
  context.poll();
  Vec out = Vec::Zero(v.size());
  matrix_.add_product(v, out, context);
  return out;
}

std::optional<double> Hessian::multiple_of(const Vec& probe_image) const {
  if (image_.size() == 0 || probe_image.size() == 0) return std::nullopt;
  const double scale = image_.dot(probe_image) / probe_image.squaredNorm();
  const bool same = (image_ - scale * probe_image).norm() <= kSameOperator * image_.norm();
  return same && scale > 0 ? std::optional(scale) : std::nullopt;
}

void Hessian::take_columns(int size, Context& context) {
  Sparse entries(size);
  for (int j = 0; j < size; ++j) {
    const Vec column = times(Vec::Unit(size, j), context);
    for (int i = 0; i < size; ++i) {
      if (column[i] != 0) entries.push(i, column[i]);
    }
    entries.close_column();
  }
  matrix_ = {std::move(entries), {}, {}};
}

void Hessian::resolve_operator(int size, bool whole, const Hessian& last, Context& context) {
  if (size <= kSmall) {
    take_columns(size, context);
    return;
  }
  const Vec first = probe_vector(size, 1);
  image_ = times(first, context);
  const std::optional<double> scale = multiple_of(last.image_);
  if (scale && last.matrix_.is_operator() && !whole) {
    diagonal_ = *scale * last.diagonal_;
    return;
  }
  // Entry by entry, since a norm would miss a change in the small ones.
  if (scale && !last.matrix_.is_operator() &&
      ((image_ - *scale * last.image_).array().abs() <= kNearlyDiagonal * image_.array().abs())
          .all()) {
    matrix_ = {add({}, *scale, last.matrix_.entries.view()), {}, {}};
    image_ = *scale * last.image_;
    return;
  }
  const Vec second = probe_vector(size, 2);
  const Vec one = image_.cwiseQuotient(first);
  const Vec other = times(second, context).cwiseQuotient(second);
  const double noise = kProductNoise * largest(one);
  if (!one.allFinite() ||
      ((one - other).array().abs() <= kNearlyDiagonal * one.array().abs() + noise).all()) {
    matrix_ = {diagonal_matrix(one), {}, {}};
  } else if (whole) {
    take_columns(size, context);
  } else {
    diagonal_.setConstant(size,
                          std::max((one + other).mean() / 2, kLeastMean * one.cwiseAbs().mean()));
  }
}

bool Hessian::curves_down(double tolerance, double floor, Context& context) const {
  if (diagonal_.size() == 0) return false;
  if (diagonal_.minCoeff() < -floor - tolerance * largest(diagonal_)) return true;
  const Spectrum ends = lanczos([&](const Vec& v) { return times(v, context); }, length(diagonal_),
                                kLanczosSteps, context);
  return ends.least < -floor - tolerance * std::abs(ends.greatest);
}

/// Conjugate gradients stop at the first direction that does not curve up.
Vec Hessian::downward_direction(Context& context) const {
  int lowest = 0;
  if (diagonal_.minCoeff(&lowest) < 0) return Vec::Unit(diagonal_.size(), lowest);
  Vec last;
  Vec unused;
  pcg([&](const Vec& v, Vec& out) { out = times(last = v, context); }, [](Vec&) {},
      probe_vector(diagonal_.size(), 1), 0, 2 * kLanczosSteps, unused, context);
  return last;
}

}  // namespace rip2alm
