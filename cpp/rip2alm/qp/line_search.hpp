// The exact minimiser of a convex, piecewise quadratic function of one variable.
#pragma once

#include "rip2alm/base/types.hpp"

namespace rip2alm {

/// At `step`, the second derivative changes by `jump`.
struct Breakpoint {
  double step;
  double jump;
};

/// The zero of a derivative that starts at `slope` < 0, rises at the rate `curvature`, and never
/// rises more slowly than `least_curvature` > 0. Breakpoints are selected, not sorted.
inline double exact_step(double slope, double curvature, double least_curvature,
                         std::span<Breakpoint> points) {
  double at = 0;
  while (!points.empty()) {
    const std::size_t half = points.size() / 2;
    std::ranges::nth_element(points, points.begin() + static_cast<std::ptrdiff_t>(half), {},
                             &Breakpoint::step);
    const double middle = points[half].step;
    double slope_there = slope + curvature * (middle - at);
    double curvature_there = curvature;
    for (const Breakpoint& point : points.first(half + 1)) {
      slope_there += point.jump * (middle - point.step);
      curvature_there += point.jump;
    }
    if (slope_there >= 0) {
      points = points.first(half);
    } else {
      at = middle;
      slope = slope_there;
      curvature = std::max(curvature_there, least_curvature);
      points = points.subspan(half + 1);
    }
  }
  return at - slope / curvature;
}

}  // namespace rip2alm
