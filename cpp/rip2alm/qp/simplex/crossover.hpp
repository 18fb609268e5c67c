// From a nearly optimal point to a nearly optimal basis.
#pragma once

#include "rip2alm/qp/simplex/tableau.hpp"

namespace rip2alm {

/// Gives the tableau a basis near the scaled point (x, π).
void cross_over(Tableau& tableau, const Vec& x, const Vec& multipliers);

/// Moves each nonbasic variable that lies between its bounds to one of them, or into the basis.
/// Unless `to_far_bounds`, a variable rather stays at 0 than go so far that digits would be lost.
/// Returns whether anything moved.
bool push_to_bounds(Tableau& tableau, bool to_far_bounds);

}  // namespace rip2alm
