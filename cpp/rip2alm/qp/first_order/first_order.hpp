// The first-order start: restarted Halpern iteration with reflection. It needs no factor.
#pragma once

#include "rip2alm/qp/checker.hpp"
#include "rip2alm/run/driver.hpp"

namespace rip2alm {

struct FirstOrderBudget {
  double work;
  double one_factor;  ///< an LP takes the re-weighted metric if its first factor takes no more
};

/// Runs until the checker is content, or until the budget is spent. `warm` may be null.
Point first_order_start(const Problem& problem, const Point* warm, FirstOrderBudget budget,
                        SolutionChecker& checker, Driver& driver);

}  // namespace rip2alm
