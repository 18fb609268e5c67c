// Rations a shortcut that may not work.
#pragma once

#include <algorithm>

namespace rip2alm {

/// After each failure in a row, an attempt is skipped twice as often.
struct Backoff {
  static constexpr int kLongestWait = 15;  // so that a change for the better is still noticed
  int wait = 0;
  int penalty = 0;
  bool due() { return wait-- <= 0; }
  bool record(bool success) {
    wait = penalty = success ? 0 : std::min(2 * penalty + 1, kLongestWait);
    return success;
  }
};

}  // namespace rip2alm
