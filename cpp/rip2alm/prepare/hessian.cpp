#include "rip2alm/prepare/hessian.hpp"

#include "rip2alm/linalg/spectrum.hpp"

namespace rip2alm {
namespace {

constexpr int kSmall = 40;              // PCG would take as many products as the entries do
constexpr int kLanczosSteps = 30;       // enough to show curvature that is clearly negative
constexpr double kProductNoise = 1e-9;  // of the largest entry, in a differenced product
constexpr double kNearlyDiagonal =
    0.1;                             // two probes that agree this well make a good preconditioner
constexpr double kLeastMean = 1e-3;  // of the magnitudes, so that the estimate stays positive

}  // namespace

Hessian::Hessian(Matrix matrix, int size, Context& context) : matrix_(std::move(matrix)) {
  if (matrix_.is_operator()) resolve_operator(size, context);
  if (matrix_.is_operator()) return;
  for (double& entry : matrix_.entries.value) entry = std::isfinite(entry) ? entry : 0;
  if (!is_symmetric(matrix_.entries.view())) {
    matrix_.entries = add(matrix_.entries.view(), 1, transpose(matrix_.entries.view()).view());
    for (double& entry : matrix_.entries.value) entry /= 2;
  }
  diagonal_ = diagonal_of(matrix_.entries.view(), size);
}

void Hessian::resolve_operator(int size, Context& context) {
  const auto times = [&](const Vec& v) {
    context.poll();
    Vec out = Vec::Zero(size);
    matrix_.add_product(v, out, context);
    return out;
  };
  std::vector<Triplet> entries;
  if (size <= kSmall) {
    for (int j = 0; j < size; ++j) {
      const Vec column = times(Vec::Unit(size, j));
      for (int i = 0; i < size; ++i) {
        entries.push_back({i, j, column[i] / 2});
        entries.push_back({j, i, column[i] / 2});
      }
    }
  } else {
    const Vec first = probe_vector(size, 1);
    const Vec second = probe_vector(size, 2);
    const Vec one = times(first).cwiseQuotient(first);
    const Vec other = times(second).cwiseQuotient(second);
    const double noise = kProductNoise * largest(one);
    if (one.allFinite() &&
        ((one - other).array().abs() > kNearlyDiagonal * one.array().abs() + noise).any()) {
      diagonal_.setConstant(size,
                            std::max((one + other).mean() / 2, kLeastMean * one.cwiseAbs().mean()));
      return;
    }
    for (int j = 0; j < size; ++j) entries.push_back({j, j, one[j]});
  }
  matrix_ = {from_triplets(size, size, entries), {}, {}};
}

bool Hessian::curves_down(double tolerance, double floor, Context& context) const {
  if (diagonal_.size() == 0) return false;
  if (diagonal_.minCoeff() < -floor - tolerance * largest(diagonal_)) return true;
  const auto times = [&](const Vec& v) {
    Vec out = Vec::Zero(v.size());
    matrix_.add_product(v, out, context);
    return out;
  };
  const Spectrum ends = lanczos(times, length(diagonal_), kLanczosSteps, context);
  return ends.least < -floor - tolerance * std::abs(ends.greatest);
}

}  // namespace rip2alm
