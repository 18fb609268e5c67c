// What a start gives to the outer loop.
#pragma once

#include "rip2alm/prepare/box_form.hpp"

namespace rip2alm {

struct Handover {
  Pair pair;
  std::optional<Status> proven;  ///< `infeasible`, or `unbounded` for a ray
};

}  // namespace rip2alm
