// The first-order start: restarted Halpern iteration with reflection. It needs no factor.
#pragma once

#include "rip2alm/prepare/referee.hpp"
#include "rip2alm/start/handover.hpp"

namespace rip2alm {

/// Runs until the referee is content, or until `work` is spent.
Handover first_order_start(const Problem& problem, const Formulation& formulation, double work,
                           Referee& referee, Context& context);

}  // namespace rip2alm
