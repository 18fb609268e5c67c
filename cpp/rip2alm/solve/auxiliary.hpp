// The auxiliary LPs that settle whether a problem is infeasible or unbounded.
#pragma once

#include "rip2alm/solve/strategy.hpp"

namespace rip2alm {

/// A ray proves nothing without a feasible point, and a stall may hide a problem with no solution.
Stop follow_up(Stop stop, const Problem& problem, const Run& run);

}  // namespace rip2alm
