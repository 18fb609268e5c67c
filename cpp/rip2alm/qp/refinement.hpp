// The finish of a QP: its optimality conditions, solved to rounding level on the active set.
#pragma once

#include "rip2alm/qp/checker.hpp"
#include "rip2alm/run/driver.hpp"

namespace rip2alm {

/// Gives the solution to the checker, and returns whether there was one. A system
/// that is too near singular for doubles is factored again in twice the precision.
bool finish_qp(const Problem& problem, const Point& start, SolutionChecker& checker,
               Driver& driver);

}  // namespace rip2alm
