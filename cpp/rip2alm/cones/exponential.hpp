// The closure of the (x, y, z) with y > 0 and y exp(x/y) ≤ z.
#pragma once

#include "rip2alm/cones/cone.hpp"

namespace rip2alm {

std::unique_ptr<Projection> exponential_projection();
std::unique_ptr<Barrier> exponential_barrier();

}  // namespace rip2alm
