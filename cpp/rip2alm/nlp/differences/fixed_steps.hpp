// Differences whose steps follow from x alone, for what must be cheap or repeatable: products with
// a Hessian, a Jacobian of known pattern, and checks of the user's derivatives.
#pragma once

#include "rip2alm/linalg/matrix.hpp"

namespace rip2alm {

/// No call leaves the bounds. `value` is always function(x).
struct FixedSteps {
  Vec lower, upper;

  /// Two steps in each variable: opposite where there is room, or else one twice the other.
  [[nodiscard]] std::pair<Vec, Vec> offsets(const Vec& x, double stretch = 1) const;
  /// ∂function/∂x_j, to second order.
  [[nodiscard]] Vec partial(const Product& function, const Vec& x, const Vec& value, int j) const;
  /// The derivative along v, to first order; `step` is relative. Entries that would cross a bound
  /// are differenced backwards, in a second call.
  [[nodiscard]] Vec along(const Product& function, const Vec& x, const Vec& value, double step,
                          const Vec& v) const;
};

/// Columns that share no row move together (Curtis, Powell and Reid).
class SparseJacobian {
 public:
  SparseJacobian(Sparse pattern, FixedSteps steps);
  /// Throws std::invalid_argument if it finds an entry that the pattern leaves out.
  Sparse at(const Product& function, const Vec& x);
  /// That one Jacobian usually takes.
  [[nodiscard]] int calls() const { return 2 * (length(groups_) + 1); }

 private:
  void check(const Product& function, const Vec& x, const Vec& value, const SparseView& jacobian);

  Sparse pattern_;
  FixedSteps steps_;
  std::vector<std::vector<int>> groups_;
  int searches_ = 0;
};

}  // namespace rip2alm
