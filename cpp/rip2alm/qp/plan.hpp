// The entry to an LP or QP, for the other classes and for itself.
#pragma once

#include "rip2alm/qp/strategy.hpp"

namespace rip2alm {

/// Solves a valid problem. One that is `auxiliary` gets no auxiliary problems of its own.
Result solve_quadratic(const Problem& problem, const Point* warm, Driver& driver, bool auxiliary,
                       SolverCache* cache = nullptr);

}  // namespace rip2alm
