// The paper's metric for the first-order start, made anew as the heavy columns come to light.
#pragma once

#include "rip2alm/linalg/thin_factor.hpp"

namespace rip2alm {

/// The weights D of the columns, and a factored S ⪰ A D Aᵀ.
class ReweightedMetric {
 public:
  /// Begins with D = I and a diagonal S. `a`, `counts` and `context` must outlive this object.
  ReweightedMetric(const SparseView& a, double factor_limit, LinearCounts& counts,
                   Context& context);

  /// What an epoch says of each column, in units in which the two steps are equal.
  struct Epoch {
    Vec primal_move;  ///< of x
    Vec dual_move;    ///< of the reduced cost
    Vec room;         ///< from x to its nearer bound
    Vec price;        ///< the size of the reduced cost
  };
  /// Whether the steps since the last factor have cost as much as a new one would.
  [[nodiscard]] bool due() const { return context_.work() >= due_; }
  /// Keeps D and S as they are if the new factor would exceed the limit.
  void reweigh(const Epoch& epoch);
  /// Whether the last factor was refused.
  [[nodiscard]] bool too_dear() const { return refused_; }

  [[nodiscard]] const Vec& weights() const { return h_.weight; }
  [[nodiscard]] const ThinFactor& factor() const { return factor_; }

 private:
  Context& context_;
  NormalMatrix h_;
  ThinFactor factor_;
  double factor_limit_;
  double due_ = 0;
  bool refused_ = false;
};

}  // namespace rip2alm
