// Problems that are solved for the sake of another.
#pragma once

#include "rip2alm/qp/strategy.hpp"

namespace rip2alm {

/// The solution of the problem without its far bounds and huge penalties, if it has any and that
/// has one. It has been offered to the recorder.
std::optional<Point> solve_without_outliers(const Problem& problem, const Run& run);

/// For a start that has stalled far from feasible, before any slow rescue.
bool proves_infeasible(const Run& run);

/// A ray proves nothing without a feasible point, and a stall may hide a problem with no solution.
Stop follow_up(Stop stop, const Problem& problem, const Run& run);

}  // namespace rip2alm
