// The cones of vectors, each of which has a source file of its own.
#pragma once

#include "rip2alm/cones/cone.hpp"

namespace rip2alm {

/// Vectors with no negative entry.
std::unique_ptr<Projection> nonnegative_projection(int size);
std::unique_ptr<Barrier> nonnegative_barrier(int size);

/// (t, v) with ‖v‖ ≤ t.
std::unique_ptr<Projection> second_order_projection(int size);
std::unique_ptr<Barrier> second_order_barrier(int size);

/// The closure of the (x, y, z) with y > 0 and y exp(x/y) ≤ z.
std::unique_ptr<Projection> exponential_projection();
std::unique_ptr<Barrier> exponential_barrier();

/// (x, y, z) with x, y ≥ 0 and x^α y^(1−α) ≥ |z|.
std::unique_ptr<Projection> power_projection(double alpha);
std::unique_ptr<Barrier> power_barrier(double alpha);

}  // namespace rip2alm
