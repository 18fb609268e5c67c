// Signs that a point with small errors may still be far from the answer.
#pragma once

#include "rip2alm/model/problem.hpp"
#include "rip2alm/model/result.hpp"

namespace rip2alm {

/// An `error` within `tol` says that the point solves a nearby problem. This looks for the usual
/// reasons why that problem would have another answer. Its time goes with the columns in use.
Doubt find_doubt(const Problem& problem, const Point& point, double error, double tol,
                 Context& context);

}  // namespace rip2alm
