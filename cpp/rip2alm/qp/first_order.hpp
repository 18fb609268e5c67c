// The first-order start: restarted Halpern iteration with reflection. It needs no factor.
#pragma once

#include "rip2alm/qp/checker.hpp"
#include "rip2alm/run/driver.hpp"

namespace rip2alm {

/// Runs until the checker is content, or until `work` is spent.
Point first_order_start(const Problem& problem, double work, SolutionChecker& checker,
                        Driver& driver);

}  // namespace rip2alm
