// The choice of a linear solver, and the counts of its work: plain data for settings and results.
#pragma once

#include "rip2alm/base/types.hpp"

namespace rip2alm {

struct LinearCounts {
  Offset analyses = 0;
  Offset factorizations = 0;
  Offset pcg_steps = 0;
  Offset repaired_pivots = 0;
};

/// What a factorisation takes, as its plan foresees. All are 0 where there is none.
struct FactorSize {
  double entries = 0;
  double flops = 0;
  double bytes = 0;
};

enum class LinearSolver : std::uint8_t { automatic, pcg, cholesky };

}  // namespace rip2alm
