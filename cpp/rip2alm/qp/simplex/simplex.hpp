// Dual and primal simplex steps, from a basis to the answer, down to rounding level.
#pragma once

#include "rip2alm/qp/simplex/tableau.hpp"

namespace rip2alm {

struct SimplexOutcome {
  enum Kind : std::uint8_t { vertex, farkas, ray, failed };
  Kind kind = failed;
  Vec certificate;  ///< in the user's terms. With a ray, the tableau's point is feasible
};

SimplexOutcome run_simplex(Tableau& tableau);

}  // namespace rip2alm
