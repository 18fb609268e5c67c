// rip²ALM: Algorithm 1 of the paper.
#pragma once

#include "rip2alm/alm/schedule.hpp"
#include "rip2alm/alm/subproblem.hpp"
#include "rip2alm/alm/termination.hpp"

namespace rip2alm {

/// Runs from the subproblem's centre until there is a reason to stop, or `work` is spent.
Stop run_outer_loop(Subproblem& sub, IterateEvaluator& evaluator, Schedule& schedule, double work,
                    Driver& driver);

}  // namespace rip2alm
