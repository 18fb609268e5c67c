// (t, v) with ‖v‖ ≤ t.
#pragma once

#include "rip2alm/cones/cone.hpp"

namespace rip2alm {

std::unique_ptr<Projection> second_order_projection(int size);
std::unique_ptr<Barrier> second_order_barrier(int size);

}  // namespace rip2alm
