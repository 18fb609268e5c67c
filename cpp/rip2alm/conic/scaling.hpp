// Units for a cone program.
#pragma once

#include "rip2alm/conic/program.hpp"
#include "rip2alm/presolve/scaling.hpp"

namespace rip2alm {

/// Sets `row` and `col`, with one factor for all rows of a cone.
void equilibrate(const ConeProgram& program, Scaling& scaling, Context& context);
/// Sets `primal` and `dual`, which bring b and q near 1.
void scale_vectors(const ConeProgram& program, Scaling& scaling);
void apply_scaling(const Scaling& scaling, ConeProgram& program);

}  // namespace rip2alm
