// Looks for the columns that a pricing function cannot show, since rounding ranks another first.
#pragma once

#include "rip2alm/wide/pool.hpp"

namespace rip2alm {

struct Unmasked {
  ColumnList columns;  ///< one of them objects to y; empty if none was found
  bool clear = true;   ///< false if a column that matters may still be hidden
};

/// For a y at which a pass found no violation, but an offer with `masking_terms`. Asks again at
/// points within rounding of y, at which the masking columns may have positive reduced costs.
Unmasked unmask(Pool& pool, const Vec& y, double masking_terms, const ErrorScale& scale);

}  // namespace rip2alm
