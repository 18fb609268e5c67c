// Whether a part of a certificate lies in its cone.
#pragma once

#include "rip2alm/model/conic.hpp"

namespace rip2alm {

/// Whether v is in the cone, but for the rounding of each entry. A distance would not do: beside
/// the largest entry, (−1, 39, 0) is within 1e-17 of proving that no number exceeds e⁴⁰.
bool lies_in(const Cone& cone, Vec v, Context& context);

/// Clears the entries that must be 0 in the dual cone, given those that are. They fade far more
/// slowly in a run than the ones that force them.
void settle_on_dual_face(const Cone& cone, double* u);

}  // namespace rip2alm
