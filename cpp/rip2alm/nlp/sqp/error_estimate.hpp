// How far from optimal the quasi-Newton start's point is, as its cuts prove it.
#pragma once

#include "rip2alm/nlp/differences/sampler.hpp"
#include "rip2alm/nlp/sqp/cutting_planes.hpp"

namespace rip2alm {

inline constexpr double kNoises = 4;  // a smaller change of a value may be noise

struct ErrorEstimate {
  Point point;
  Quality quality;
  double distance;  ///< from what is aimed at, which is 1
};

/// A view of the start's state.
struct ErrorEstimator {
  const Problem& linear;
  const Sampler& sampler;
  const Vec& x;
  const Vec& value;           ///< of f, then of each g
  const Linearization& here;  ///< at x, or just beside it
  const bool& kinked;
  double tol;
  Context& context;

  [[nodiscard]] double objective_size() const { return sampler.unit()[0] + std::abs(value[0]); }
  /// By how much each g and each row is violated at a point with those values.
  [[nodiscard]] Vec violations(const Vec& at, const Vec& values) const;
  [[nodiscard]] double primal_error() const;
  /// The sampler's curvature may count only near where it was measured.
  [[nodiscard]] ErrorEstimate operator()(const ModelStep& step, bool with_curvature) const;
};

}  // namespace rip2alm
