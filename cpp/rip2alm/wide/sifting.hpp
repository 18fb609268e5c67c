// The end of every wide LP: the pool is settled like any LP, and a last pass proves the status.
#pragma once

#include "rip2alm/alm/termination.hpp"
#include "rip2alm/wide/pool.hpp"

namespace rip2alm {

/// Starts from the recorder's best point. If that is optimal and in no doubt, this is one pass.
/// Otherwise the columns that the pass objects to join the pool, until there are none.
Stop sift(Pool& pool, Driver& driver);

}  // namespace rip2alm
