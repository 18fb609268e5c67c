// The phases of an LP or QP, in order: presolve → scale → start → outer loop → restore → check.
#pragma once

#include "rip2alm/solve/strategy.hpp"

namespace rip2alm {

/// What may be done once the main phases have stopped. It returns the final reason.
using FollowUp = Stop (*)(Stop, const Problem&, const Run&);

/// Solves a valid problem into the recorder, which then has a point whatever happened.
Stop run_pipeline(const Problem& problem, const Point* warm, const Settings& settings,
                  SolverCache& cache, Recorder& recorder, Context& context,
                  FollowUp follow_up = nullptr);

}  // namespace rip2alm
