// Vectors with no negative entry.
#pragma once

#include "rip2alm/cones/cone.hpp"

namespace rip2alm {

std::unique_ptr<Projection> nonnegative_projection(int size);
std::unique_ptr<Barrier> nonnegative_barrier(int size);

}  // namespace rip2alm
