#include "rip2alm/cones/nonsymmetric.hpp"
#include "rip2alm/cones/root.hpp"
#include "rip2alm/cones/vector_cones.hpp"

namespace rip2alm {
namespace {

constexpr double kFarthestRay = 1e17;  // beyond this ρ, a ray lies in the flat face, to rounding

/// Positive inside the cone.
double exponential_margin(const Triple& s) {
  return s[1] > 0 && s[2] > 0 ? s[1] * std::log(s[2] / s[1]) - s[0] : -1;
}

/// Positive inside the dual cone.
double dual_exponential_margin(const Triple& z) {
  return z[0] < 0 && z[2] > 0 ? 1 - z[1] / z[0] + std::log(-z[2] / z[0]) : -1;
}

/// Friberg, "Projection onto the exponential cone: a univariate root-finding problem". Off the flat
/// faces, v = a (ρ, 1, e^ρ) + b (1, 1 − ρ, −e^−ρ) with a, b > 0: a ray and its normal. The first
/// two entries give a and b for each ρ, and the third is the equation.
class ExponentialProjection final : public NonsymmetricProjection {
  Triple nearest(const Triple& v) override {
    if (exponential_margin(v) >= 0) return keep(v, {1, 1, 1});
    if (dual_exponential_margin(-v) >= 0) return keep(v, {0, 0, 0});
    const double x = v[0];
    const double y = v[1];
    const double z = v[2];
    const Triple face(x < 0 ? 1 : 0, 0, z > 0 ? 1 : 0);
    if (x <= 0 && y <= 0) return keep(v, face);

    const auto equation = [&](double rho) {  // divided by e^|ρ|, so that nothing overflows
      const double a = (rho - 1) * x + y;
      const double b = x - rho * y;
      const double shrink = std::exp(-std::abs(rho));
      const double up = rho > 0 ? 1 : square(shrink);
      const double down = rho > 0 ? square(shrink) : 1;
      const double value = a * up - b * down - (rho * (rho - 1) + 1) * z * shrink;
      const double slope = (a + x) * up + (b + y) * down - (2 * rho - 1) * z * shrink;
      return std::pair(value, slope - std::copysign(1.0, rho) * value);
    };
    rho_ = find_root(equation, clip(x > 0 ? 1 - y / x : -kInf, -kFarthestRay, kFarthestRay),
                     clip(y > 0 ? x / y : kInf, -kFarthestRay, kFarthestRay), rho_);
    const double shrink = std::exp(-std::abs(rho_));
    const Triple ray = rho_ > 0 ? Triple(rho_ * shrink, shrink, 1) : Triple(rho_, 1, shrink);
    const Triple normal =
        rho_ > 0 ? Triple(1, 1 - rho_, -shrink) : Triple(shrink, (1 - rho_) * shrink, -1);
    Triple point = std::max(ray.dot(v), 0.0) / ray.squaredNorm() * ray;
    if (!(point[1] > 0)) return keep(v, face);
    touch(ray, normal, std::sqrt(std::max(x - point[0], 0.0) / point[1]) * Triple(1, -rho_, 0));
    return point;
  }

  double rho_ = 0;  // the last root is the next guess
};

/// F = −log(y log(z/y) − x) − log y − log z
class ExponentialBarrier final : public NonsymmetricBarrier {
  void centre(double* s) const override {
    constexpr std::array kCentre{-0.827838399065679, 0.805102001584795, 1.290927709856958};
    std::ranges::copy(kCentre, s);
  }

  [[nodiscard]] bool holds(const Triple& s) const override { return exponential_margin(s) > 0; }
  [[nodiscard]] bool dual_holds(const Triple& z) const override {
    return dual_exponential_margin(z) > 0;
  }

  [[nodiscard]] LogTerms terms(const Triple& s) const override {
    const double log_ratio = std::log(s[2] / s[1]);
    return {.count = 1,
            .psi = {s[1] * log_ratio - s[0], 0},
            .gradient = {Triple(-1, log_ratio - 1, s[1] / s[2]), Triple::Zero()},
            .kappa = s[1],
            .kappa_gradient = {0, 1, 0},
            .q = {0, 1 / s[1], -1 / s[2]},
            .a = {0, 1, 1}};
  }

  /// −F′(s) = z gives ψ = −1/z₀ at once, and for p = ψ/y, that p + log(1 + p) is the dual margin.
  Triple shadow(const Triple& z) override {
    const double margin = dual_exponential_margin(z);
    const auto equation = [&](double p) {
      return std::pair(p + std::log1p(p) - margin, 1 + 1 / (1 + p));
    };
    const double p = find_root(equation, 0, margin, margin * (4 + margin) / (8 + margin));
    const double psi = -1 / z[0];
    const double ratio = (1 + p) / (psi * z[2]);
    return {psi / p * std::log(ratio) - psi, psi / p, psi / p * ratio};
  }
};

}  // namespace

std::unique_ptr<Projection> exponential_projection() {
  return std::make_unique<ExponentialProjection>();
}
std::unique_ptr<Barrier> exponential_barrier() { return std::make_unique<ExponentialBarrier>(); }

}  // namespace rip2alm
