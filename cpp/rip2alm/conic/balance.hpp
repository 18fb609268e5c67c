// A change of units and of origin that takes each cone onto itself, and all sizes near 1.
#pragma once

#include "rip2alm/conic/sizes.hpp"

namespace rip2alm {

/// The largest ratio of two constants on the diagonal of one cone. Fixed variables count as such.
double lopsidedness(const Entries& entries);

/// x = origin + col ∘ x̃, and the slack is T(b − Mx) for an automorphism T of the cones.
class Balance final : public Transform {
 public:
  /// By the sizes near x, which may be 0. The entries have to outlive this object.
  Balance(const Entries& entries, const Vec& x, Context& context);

  [[nodiscard]] ConeProgram program() const;
  /// Takes x and z back to the standard form.
  void restore(ConeIterate& at, Affine kind) const override;

 private:
  void make_room(int k, const Vec& value);
  [[nodiscard]] Sparse find_map() const;

  const Entries& entries_;
  Vec size_, col_, origin_;
  Sparse map_;
};

}  // namespace rip2alm
