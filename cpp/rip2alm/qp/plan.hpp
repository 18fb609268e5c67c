// The phases of an LP or QP, in order: presolve → scale → start → outer loop → finish → check.
#pragma once

#include "rip2alm/qp/strategy.hpp"

namespace rip2alm {

/// Solves a valid problem into the recorder, which then has a point whatever happened. A problem
/// that is `auxiliary` gets no auxiliary problems of its own.
Stop run_pipeline(const Problem& problem, const Point* warm, const Settings& settings,
                  SolverCache& cache, Recorder& recorder, Context& context, bool auxiliary);

}  // namespace rip2alm
