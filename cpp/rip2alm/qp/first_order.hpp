// The first-order start: restarted Halpern iteration with reflection. It needs no factor.
#pragma once

#include "rip2alm/qp/checker.hpp"
#include "rip2alm/qp/handover.hpp"

namespace rip2alm {

/// Runs until the checker is content, or until `work` is spent.
Handover first_order_start(const Problem& problem, const Formulation& formulation, double work,
                           SolutionChecker& checker, Context& context);

}  // namespace rip2alm
