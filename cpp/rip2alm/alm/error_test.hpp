// The relative error test, the paper's criterion in Step 1 of Algorithm 1.
#pragma once

#include "rip2alm/alm/subproblem.hpp"

namespace rip2alm {

/// 2σ |⟨w − x, Δ⟩| + σ² ‖Δ‖²  ≤  ρ ( ‖y − y_k‖² + τ ‖x − x_k‖²_S )
struct ErrorTest {
  ErrorTest(const Subproblem& sub, const Vec& w, double sigma, double tau, double rho)
      : error(sub.subgradient().norm()),
        left(2 * sigma * std::abs((w - sub.variable()).dot(sub.subgradient())) +
             square(sigma * error)),
        right(rho * (sub.multiplier_move() + tau * sub.variable_move())) {}

  [[nodiscard]] bool passed() const { return left <= right && right < kInf; }
  /// A size of Δ that would pass, if it kept its direction and the right side stayed.
  [[nodiscard]] double passing_error() const { return error * right / left; }

  double error;  // ‖Δ‖
  double left;
  double right;
};

}  // namespace rip2alm
