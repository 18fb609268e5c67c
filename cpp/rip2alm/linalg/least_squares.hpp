// The pseudoinverse of a saddle-point matrix, from a factor that has proximal terms.
#pragma once

#include "rip2alm/base/context.hpp"

namespace rip2alm {

/// K is symmetric. Its null space is the product of one for the first entries and one for the rest.
struct SingularSystem {
  std::function<void(Vec&)> multiply;  ///< v ← K v
  std::function<void(Vec&)> solve;     ///< v ← (K + small terms)⁻¹ v
  Vec weights;                         ///< of the entries of a residual
  int first_entries = 0;
};

/// K⁺r: of the vectors that leave the least residual, the shortest.
Vec least_squares_solution(const SingularSystem& system, Vec r, Context& context);

}  // namespace rip2alm
