#include "rip2alm/cones/nonsymmetric.hpp"
#include "rip2alm/cones/root.hpp"
#include "rip2alm/cones/vector_cones.hpp"

namespace rip2alm {
namespace {

constexpr double kWidestLog = 300;  // the square of e to this power is still a double

/// x^α y^(1−α), or −1 outside its domain.
double weighted_mean(double alpha, double x, double y) {
  return x > 0 && y > 0 ? y * std::exp(alpha * std::log(x / y)) : -1;
}

/// Hien, "Differential properties of Euclidean projection onto power cone". If r of |z| is kept and
/// λ = |z| − r, then x and y rise to the positive roots of p (p − x) = α λ r, and the like. The
/// equation is that their mean is r, and the unknown is log(r/λ).
class PowerProjection final : public NonsymmetricProjection {
 public:
  explicit PowerProjection(double alpha) : alpha_(alpha) {}

 private:
  Triple nearest(const Triple& v) override {
    const double size = std::abs(v[2]);
    if (weighted_mean(alpha_, v[0], v[1]) >= size) return keep(v, {1, 1, 1});
    if (weighted_mean(alpha_, -v[0] / alpha_, -v[1] / (1 - alpha_)) >= size) {
      return keep(v, {0, 0, 0});
    }
    if (size <= square(kEpsilon) * largest(v)) {
      return keep(v, Triple(v[0] > 0 ? 1 : 0, v[1] > 0 ? 1 : 0, 0));
    }
    Triple point;  // in units of |z|
    double lambda = 0;
    const auto equation = [&](double log_odds) {
      lambda = 1 / (1 + std::exp(log_odds));
      point[2] = std::exp(log_odds) * lambda;
      double value = std::log(point[2]);
      double slope = lambda;
      for (int i = 0; i < 2; ++i) {
        const double share = i == 0 ? alpha_ : 1 - alpha_;
        const double push = share * lambda * point[2];
        const double base = v[i] / size;
        const double root = std::sqrt(square(base) + 4 * push);
        point[i] = base >= 0 ? (root + base) / 2 : 2 * push / (root - base);
        value -= share * std::log(point[i]);
        slope -= share * push * (lambda - point[2]) / (root * point[i]);
      }
      return std::pair(value, slope);
    };
    log_odds_ = find_root(equation, -kWidestLog, kWidestLog, log_odds_);
    equation(log_odds_);
    const double mean = weighted_mean(alpha_, point[0], point[1]);
    const Triple q(1 / point[0], -1 / point[1], 0);
    const Triple normal(-alpha_ * mean * q[0], (1 - alpha_) * mean * q[1],
                        std::copysign(1.0, v[2]));
    point[2] = std::copysign(std::min(point[2], mean), v[2]);
    touch(point, normal, std::sqrt(lambda * alpha_ * (1 - alpha_) * mean) * q);
    return size * point;
  }

  double alpha_;
  double log_odds_ = 0;  // the last root is the next guess
};

/// F = −log(m − z) − log(m + z) − (1 − α) log x − α log y, with m the mean: Chares's barrier.
class PowerBarrier final : public NonsymmetricBarrier {
 public:
  explicit PowerBarrier(double alpha) : alpha_(alpha) {}

 private:
  void centre(double* s) const override {
    std::ranges::copy(std::array{std::sqrt(1 + alpha_), std::sqrt(2 - alpha_), 0.0}, s);
  }

  [[nodiscard]] double dual_mean(const Triple& z) const {
    return weighted_mean(alpha_, z[0] / alpha_, z[1] / (1 - alpha_));
  }
  [[nodiscard]] bool holds(const Triple& s) const override {
    return weighted_mean(alpha_, s[0], s[1]) > std::abs(s[2]);
  }
  [[nodiscard]] bool dual_holds(const Triple& z) const override {
    return dual_mean(z) > std::abs(z[2]);
  }

  [[nodiscard]] LogTerms terms(const Triple& s) const override {
    const double mean = weighted_mean(alpha_, s[0], s[1]);
    const Triple slope(alpha_ * mean / s[0], (1 - alpha_) * mean / s[1], 0);
    const double bend = alpha_ * (1 - alpha_);
    return {.count = 2,
            .psi = {mean - s[2], mean + s[2]},
            .gradient = {slope - Triple::UnitZ(), slope + Triple::UnitZ()},
            .kappa = bend * mean,
            .kappa_gradient = bend * slope,
            .q = {1 / s[0], -1 / s[1], 0},
            .a = {1 - alpha_, alpha_, 0}};
  }

  /// −F′(s) = z gives s₀ and s₁ from p = −s₂z₂, and then m² = (p² + 2p)/z₂². The unknown is −log p.
  Triple shadow(const Triple& z) override {
    const double a = alpha_;
    const double margin = 2 * std::log(dual_mean(z) / std::abs(z[2]));
    if (!(margin < -2 * std::log(kEpsilon))) return {(1 + a) / z[0], (2 - a) / z[1], 0};
    const auto equation = [&](double log_inverse) {
      const double r = std::exp(log_inverse);
      std::pair sum(-margin, 0.0);
      for (const auto& [weight, factor] :
           {std::pair(2 * a, (1 + a) / a), std::pair(2 - 2 * a, (2 - a) / (1 - a)),
            std::pair(-1.0, 2.0)}) {
        sum.first += weight * std::log1p(factor * r);
        sum.second += weight * factor * r / (1 + factor * r);
      }
      return sum;
    };
    const double guess = std::log(std::expm1(margin) / 4);  // right for a small margin
    const double p = std::exp(-find_root(equation, -kWidestLog, kWidestLog, guess));
    return {(a * p + 1 + a) / z[0], ((1 - a) * p + 2 - a) / z[1], -p / z[2]};
  }

  double alpha_;
};

}  // namespace

std::unique_ptr<Projection> power_projection(double alpha) {
  return std::make_unique<PowerProjection>(alpha);
}
std::unique_ptr<Barrier> power_barrier(double alpha) {
  return std::make_unique<PowerBarrier>(alpha);
}

}  // namespace rip2alm
