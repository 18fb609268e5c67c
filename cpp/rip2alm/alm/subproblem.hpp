// All that the outer loop knows of a problem.
#pragma once

#include "rip2alm/base/types.hpp"

namespace rip2alm {

/// Step 1 of the paper's Algorithm 1: minimise  L_σ(x, y_k) + τ/(2σ) ‖x − x_k‖²_S.
/// It holds the centre (x_k, y_k) and a trial point x with its updated multipliers y.
class Subproblem : public Interface {
 public:
  /// Sets σ and τ. The centre stays.
  virtual void pose(double sigma, double tau) = 0;
  /// One Newton step; ‖Δ‖ need not fall below `enough`. Returns false if it cannot make progress.
  virtual bool improve(double enough) = 0;
  /// A subproblem may leave terms out while it iterates. This makes sure that the trial point is
  /// described in full, and returns false if it was not, so that it has to be tested again.
  virtual bool confirm() { return true; }
  /// The trial point becomes the centre.
  virtual void accept() = 0;
  /// May choose new units at the centre. Returns whether it did, which restarts the method.
  virtual bool rescale() { return false; }

  /// The trial x.
  [[nodiscard]] virtual const Vec& variable() const = 0;
  /// Δ, a subgradient at the trial x.
  [[nodiscard]] virtual const Vec& subgradient() const = 0;
  /// ‖y − y_k‖²
  [[nodiscard]] virtual double multiplier_move() const = 0;
  /// ‖x − x_k‖²_S
  [[nodiscard]] virtual double variable_move() const = 0;
  /// Whether Δ is no larger than the rounding in its own terms.
  [[nodiscard]] virtual bool at_rounding_level() const = 0;
};

}  // namespace rip2alm
