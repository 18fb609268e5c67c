// The finish of an LP: an optimal basis or a certificate, on the user's own problem.
#pragma once

#include "rip2alm/qp/checker.hpp"
#include "rip2alm/qp/simplex/tableau.hpp"
#include "rip2alm/run/driver.hpp"

namespace rip2alm {

/// Starts from the point's basis if it has one, and otherwise crosses over. Gives what it finds to
/// the checker, and returns whether that settled the problem. `to_far_bounds` is push_to_bounds's.
bool finish_lp(const Problem& problem, const Point& start, bool to_far_bounds,
               SolutionChecker& checker, Driver& driver);

/// Gives the tableau this basis, or as much of it as is independent.
void load_basis(Tableau& tableau, const Basis& basis);

}  // namespace rip2alm
