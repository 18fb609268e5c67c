// Units for a cone program.
#pragma once

#include "rip2alm/conic/program.hpp"
#include "rip2alm/presolve/scaling.hpp"

namespace rip2alm {

/// Equilibrates M, with one factor for all rows of a cone, and brings b and q near 1.
Scaling choose_scaling(const ConeProgram& program, Context& context);
void apply_scaling(const Scaling& scaling, ConeProgram& program);

}  // namespace rip2alm
