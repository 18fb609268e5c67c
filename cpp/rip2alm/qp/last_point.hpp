// What a start leaves behind when it is stopped.
#pragma once

#include <cmath>

#include "rip2alm/qp/checker.hpp"
#include "rip2alm/run/driver.hpp"

namespace rip2alm {

/// Errors are relative, so all rough points have some near 1, and the least need not be the best.
inline constexpr double kUnrankedError = 1e-2;

/// Runs steps(). If a limit ends them, the user gets the point that they had reached, from which a
/// warm start goes on, unless an earlier one is known to be better. point() is that of the
/// presolved problem.
template <class Reached, class Steps>
void keeping_last_point(Reached point, SolutionChecker& checker, Driver& driver, Steps steps) {
  const auto keep = [&] {
    Point last = point();
    const Quality quality = checker.assess(last);
    if (!(driver.best_error() <= kUnrankedError) && std::isfinite(quality.errors.worst()))
      driver.impose(last, quality);
  };
  try {
    steps();
  } catch (const Interrupted&) {
    driver.context.with_grace(keep);
    throw;
  }
  if (!driver.proved() && !driver.may_iterate()) keep();
}

}  // namespace rip2alm
