#include "rip2alm/linalg/spectrum.hpp"

#include <numeric>
#include <utility>

#include "rip2alm/linalg/normal_factor.hpp"

namespace rip2alm {
namespace {

constexpr int kHalvings = 60;              // more than a double has bits
constexpr int kRoughHalvings = 26;         // to 1e-8 of the spectrum's width, which may be large
constexpr int kMostRoughSteps = 24;        // gives the end of a spectrum to about a percent
constexpr int kStepsPerLookAtLeast = 4;    // so many steps
constexpr double kRoughResolution = 0.01;  // that gain less than this share leave little to gain
constexpr double kBreakdown = 1e-8;  // what is left of a Lanczos vector is then mostly rounding
constexpr double kFaintDiagonal =
    1e-8;  // of the largest entry; scaling up less would magnify noise
constexpr double kAffordableFactor = 3e10;  // work: about half a minute
constexpr int kStepsWithoutFactor = 300;    // finds an eigenvalue below −1e-4 of the largest

/// The least eigenvalue of sign · T for a tridiagonal T, by bisection on its pivots.
double least_eigenvalue(const std::vector<double>& diagonal, const std::vector<double>& beside,
                        double sign, int halvings = kHalvings) {
  double high = largest(as_vector(diagonal)) + 2 * largest(as_vector(beside));
  double low = -high;
  for (int halving = 0; halving < halvings; ++halving) {
    const double shift = (low + high) / 2;
    double pivot = 1;
    for (int k = 0; k < length(diagonal) && pivot > 0; ++k) {
      pivot = sign * diagonal[k] - shift - square(beside[k]) / pivot;
    }
    (pivot > 0 ? low : high) = shift;
  }
  return high;
}

struct Tridiagonal {
  std::vector<double> diagonal, beside;
};

/// Stops early once enough(T) says so.
template <class Enough>
Tridiagonal tridiagonalise(const std::function<Vec(const Vec&)>& multiply, int size, int steps,
                           Enough enough, Context& context) {
  Tridiagonal t;
  Vec previous = Vec::Zero(size);
  Vec v = probe_vector(size, 1).normalized();
  double beta = 0;
  for (int k = 0; k < std::min(steps, size); ++k) {
    context.poll();
    Vec next = multiply(v);
    const double reach = next.norm();
    if (!std::isfinite(reach)) break;
    next -= beta * previous;
    t.beside.push_back(beta);
    t.diagonal.push_back(next.dot(v));
    next -= t.diagonal.back() * v;
    beta = next.norm();
    if (!(beta > kBreakdown * reach) || enough(t)) break;
    previous.swap(v);
    v = next / beta;
  }
  return t;
}

}  // namespace

Spectrum lanczos(const std::function<Vec(const Vec&)>& multiply, int size, int steps,
                 Context& context) {
  const auto [diagonal, beside] =
      tridiagonalise(multiply, size, steps, [](const Tridiagonal&) { return false; }, context);
  return {least_eigenvalue(diagonal, beside, 1), -least_eigenvalue(diagonal, beside, -1)};
}

double rough_least_eigenvalue(const std::function<Vec(const Vec&)>& multiply, int size,
                              double floor, Context& context) {
  double last = kInf;
  const auto estimate = [](const Tridiagonal& t) {
    return least_eigenvalue(t.diagonal, t.beside, 1, kRoughHalvings);
  };
  const auto settled = [&](const Tridiagonal& t) {
    if (length(t.diagonal) % kStepsPerLookAtLeast != 0) return false;
    const double before = std::exchange(last, estimate(t));
    return before - last <= kRoughResolution * std::max(floor, -last);
  };
  return estimate(tridiagonalise(multiply, size, kMostRoughSteps, settled, context));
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
