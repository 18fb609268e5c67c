#include "rip2alm/linalg/spectrum.hpp"

#include <numeric>

#include "rip2alm/linalg/normal_factor.hpp"

namespace rip2alm {
namespace {

constexpr int kHalvings = 60;        // more than a double has bits
constexpr double kBreakdown = 1e-8;  // what is left of a Lanczos vector is then mostly rounding
constexpr double kFaintDiagonal =
    1e-8;  // of the largest entry; scaling up less would magnify noise
constexpr double kAffordableFactor = 3e10;  // work: about half a minute
constexpr int kStepsWithoutFactor = 300;    // finds an eigenvalue below −1e-4 of the largest

/// The least eigenvalue of sign · T for a tridiagonal T, by bisection on its pivots.
double least_eigenvalue(const std::vector<double>& diagonal, const std::vector<double>& beside,
                        double sign) {
  double high = largest(as_vector(diagonal)) + 2 * largest(as_vector(beside));
  double low = -high;
  for (int halving = 0; halving < kHalvings; ++halving) {
    const double shift = (low + high) / 2;
    double pivot = 1;
    for (int k = 0; k < length(diagonal) && pivot > 0; ++k) {
      pivot = sign * diagonal[k] - shift - square(beside[k]) / pivot;
    }
    (pivot > 0 ? low : high) = shift;
  }
  return high;
}

}  // namespace

Spectrum lanczos(const std::function<Vec(const Vec&)>& multiply, int size, int steps,
                 Context& context) {
  std::vector<double> diagonal;
  std::vector<double> beside;
  Vec previous = Vec::Zero(size);
  Vec v = probe_vector(size, 1).normalized();
  double beta = 0;
  for (int k = 0; k < std::min(steps, size); ++k) {
    context.poll();
    Vec next = multiply(v);
    const double reach = next.norm();
    if (!std::isfinite(reach)) break;
    next -= beta * previous;
    beside.push_back(beta);
    diagonal.push_back(next.dot(v));
    next -= diagonal.back() * v;
    beta = next.norm();
    if (!(beta > kBreakdown * reach)) break;
    previous.swap(v);
    v = next / beta;
  }
  return {least_eigenvalue(diagonal, beside, 1), -least_eigenvalue(diagonal, beside, -1)};
}

bool eigenvalues_exceed(const SparseView& a, double floor, Context& context) {
  const int size = a.cols;
  Vec diagonal = diagonal_of(a, size);
  const double noise =
      kFaintDiagonal * largest(as_vector({a.value, static_cast<std::size_t>(a.nonzeros())}));
  if (noise == 0) return floor < 0;
  const Vec scale = diagonal.cwiseMax(noise).cwiseSqrt().cwiseInverse();
  const Sparse unit = scaled(a, scale, scale);
  diagonal = diagonal_of(unit.view(), size);
  Vec shift(size);
  bool dominant = true;
  for (int j = 0; j < size; ++j) {
    double sum = 0;
    double others = 0;  // in the units of a, where dominance is most often built in
    unit.view().each(j, [&](int i, double value) {
      sum += std::abs(value);
      others += i == j ? 0 : std::abs(value) * scale[j] / scale[i];
    });
    shift[j] = -floor * std::max(sum, 1.0);
    if (diagonal[j] + shift[j] <= 0) return false;
    dominant = dominant && diagonal[j] + shift[j] > others;
  }
  if (dominant) return true;

  const NormalMatrix shifted{unit.view(), shift, {}, {}};
  if (auto plan = plan_factor(shifted, {}, kAffordableFactor, nullptr, context)) {
    return NormalFactor(shifted, std::move(*plan), context).factor(shifted, context) == 0;
  }
  const auto multiply = [&](const Vec& v) {
    Vec out;
    shifted.multiply(v, out, context);
    return out;
  };
  return lanczos(multiply, size, kStepsWithoutFactor, context).least > 0;
}

}  // namespace rip2alm
