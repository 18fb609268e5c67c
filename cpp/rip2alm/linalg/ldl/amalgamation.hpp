// Groups the columns of a factor into supernodes, at the price of some stored zeros.
#pragma once

#include "rip2alm/linalg/ldl/elimination.hpp"

namespace rip2alm {

/// Sets `supernode_ends`, and renumbers the columns so that each supernode's are consecutive and
/// the supernodes are in postorder.
void amalgamate(Elimination& e);

}  // namespace rip2alm
