// How large each entry and each variable of a cone program is, near a point. The sizes follow any
// change of units: of a row, of a variable, or within a cone.
#pragma once

#include "rip2alm/conic/entries.hpp"

namespace rip2alm {

/// The size of an entry is that of its terms. Where they vanish, that says nothing, so it is also
/// at least what one variable's *reach* adds to it. The reach is the least move of the variable
/// that would outweigh the terms of some other constraint, or the objective.
struct NaturalSizes {
  Vec value;             ///< of each entry
  Vec entry;             ///< its size; for one off the diagonal, as the diagonal dictates
  Vec reach;             ///< of each variable; far less than x itself if the origin is far
  Vec direct_reach;      ///< by the constraints with a constant term alone, or infinity
  double objective = 1;  ///< its value and its unit
};

/// `objective` is the magnitude of its value, and `unit` the most that is added to that. No reach
/// is more than `farthest` times its variable, or than `farthest`.
NaturalSizes find_sizes(const Entries& entries, const Vec& x, double objective, double unit,
                        double farthest, Context& context);

}  // namespace rip2alm
