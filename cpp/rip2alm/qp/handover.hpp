// What a start gives to the outer loop.
#pragma once

#include "rip2alm/qp/form.hpp"

namespace rip2alm {

struct Handover {
  Pair pair;
  bool certified = false;  ///< a Farkas vector or a ray was found
};

}  // namespace rip2alm
