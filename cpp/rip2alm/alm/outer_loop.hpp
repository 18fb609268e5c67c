// rip²ALM: Algorithm 1 of the paper.
#pragma once

#include "rip2alm/alm/schedule.hpp"
#include "rip2alm/alm/subproblem.hpp"
#include "rip2alm/alm/termination.hpp"

namespace rip2alm {

/// Runs from the subproblem's centre until there is a reason to stop.
Stop run_outer_loop(Subproblem& sub, Schedule& schedule, Termination& termination, double rho);

}  // namespace rip2alm
