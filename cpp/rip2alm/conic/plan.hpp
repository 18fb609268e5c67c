// The entry to a problem that has cones.
#pragma once

#include "rip2alm/kkt/shortcut.hpp"

namespace rip2alm {

/// Solves a valid problem.
Result solve_conic(const ConicProblem& problem, const Point* warm, NewtonShortcut& shortcut,
                   Driver& driver);

}  // namespace rip2alm
