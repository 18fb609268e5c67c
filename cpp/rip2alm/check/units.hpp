// What counts as small in a problem, so that no test rests on the number 1 alone.
#pragma once

#include "rip2alm/model/problem.hpp"

namespace rip2alm {

/// Each is 1, or the size of the largest data of its kind if that is smaller.
struct DataUnits {
  double primal = 1;  ///< of the rows' bounds, or of the columns' where the rows' are all 0
  double dual = 1;    ///< of c and P
};

DataUnits data_units(const Problem& problem);

/// Whether a violation, or a descent, is more than the rounding of the data could explain. It is a
/// sum with terms of the given size, and `unit` is what it would be if it were of the data's size.
bool exceeds_rounding(double amount, double terms, double unit);

}  // namespace rip2alm
