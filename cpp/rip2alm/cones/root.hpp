// One root of a function of one variable.
#pragma once

#include <utility>

#include "rip2alm/base/types.hpp"

namespace rip2alm {

/// f returns a value and its slope, and changes sign once in (low, high), from negative to
/// positive. Newton's steps are taken while they shrink; otherwise the bracket is halved, on a
/// scale that is logarithmic far from 0.
template <class Function>
double find_root(Function f, double low, double high, double guess) {
  constexpr int kMostSteps = 200;     // halving alone exhausts a double in about 70
  constexpr double kLastStep = 1e-9;  // what remains after it is about its square
  const auto middle = [&] {
    const bool narrow = high - low < 1 + std::min(std::abs(low), std::abs(high));
    return narrow ? (low + high) / 2 : std::sinh((std::asinh(low) + std::asinh(high)) / 2);
  };
  double at = guess > low && guess < high ? guess : middle();
  double last_step = kInf;
  for (int k = 0; k < kMostSteps && high - low > kSubtractionError * (1 + std::abs(at)); ++k) {
    const auto [value, slope] = f(at);
    if (value == 0) break;
    (value < 0 ? low : high) = at;
    const double step = -value / slope;
    const bool inside = slope > 0 && at + step >= low && at + step <= high;
    if (inside && std::abs(step) <= kLastStep) return at + step;
    const bool shrinks = inside && std::abs(step) < 0.7 * last_step;
    last_step = shrinks ? std::abs(step) : kInf;
    at = shrinks ? at + step : middle();
  }
  return at;
}

}  // namespace rip2alm
