// (x, y, z) with x, y ≥ 0 and x^α y^(1−α) ≥ |z|.
#pragma once

#include "rip2alm/cones/cone.hpp"

namespace rip2alm {

std::unique_ptr<Projection> power_projection(double alpha);
std::unique_ptr<Barrier> power_barrier(double alpha);

}  // namespace rip2alm
