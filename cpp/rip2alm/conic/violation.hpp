// The errors of a conic point that no change of units can hide; docs/cones.md gives the formulas.
#pragma once

#include "rip2alm/conic/sizes.hpp"

namespace rip2alm {

/// The least share of their sizes by which the diagonal entries must move for all rows and cones to
/// hold, or `at_least` if that is more. `distances` are those of G's blocks from their cones.
double scaled_violation(const Entries& entries, const NaturalSizes& sizes, const Vec& distances,
                        double at_least, double enough, Context& context);

/// The largest dual residual, against the lesser of two scales: `plain`, and its terms with what
/// would move the objective over the reach of its variable. z is that of the standard form.
double dual_error(const Entries& entries, const NaturalSizes& sizes, const Vec& x, const Vec& z,
                  ErrorScale plain, Context& context);

/// What the constraints' violations and slacks are worth at the prices z, beyond rounding.
struct Overlap {
  double of_cones = 0;    ///< |uᵀ(h − Gx)|
  double violations = 0;  ///< the sum of the negative terms, of each row and each cone
};
Overlap overlap(const Entries& entries, const NaturalSizes& sizes, const Vec& z);

}  // namespace rip2alm
