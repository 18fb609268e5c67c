// The errors that decide `optimal`; docs/settings.md gives the formulas.
#pragma once

#include "rip2alm/check/units.hpp"
#include "rip2alm/model/result.hpp"

namespace rip2alm {

/// How far the terms of a row or column may outgrow the data and still excuse an error.
inline constexpr double kTermCap = 1e3;

/// Judges each row and column against the size of its own terms, so that a large one cannot hide
/// the violation of a small one.
class Optimality {
 public:
  Optimality(const Problem& problem, Context& context);

  /// Moves x inside its bounds, gives y admissible signs, and measures the pair. A `finished` one
  /// is a solution in twice the precision, rounded: its terms are large only if they have to be.
  /// `beyond` are further columns, which the problem does not hold.
  Quality measure(Point& point, bool finished = false, const Violations& beyond = {});
  /// For a point that is not finished.
  [[nodiscard]] ErrorScale error_scale() const { return error_scale(kTermCap); }
  /// The best z for a measured point. That of an `exact` one is 0 between the bounds, since a far
  /// bound would magnify its rounding.
  [[nodiscard]] Vec bound_multipliers(const Point& point, bool exact = false) const;
  /// The primal error of an x that is inside its bounds.
  [[nodiscard]] double primal_error(const Vec& x) const;

 private:
  struct DualSide {
    double error = 0;
    double difference = 0;  // of the two objectives
    double magnitude = 0;
    double linear = 0;  // cᵀx
    bool noisy = false;
  };
  [[nodiscard]] DualSide dual_side(Vec& x, const Vec& y, double noise, double cap,
                                   const Violations& beyond) const;
  [[nodiscard]] ErrorScale error_scale(double cap) const;
  [[nodiscard]] double primal_error(const Vec& sums, double cap) const;
  /// Σ_j |a_ij|
  [[nodiscard]] const Vec& row_sizes() const;
  void multiply_curvature(const Vec& x);

  const Problem& problem_;
  Context& context_;
  mutable Vec row_sizes_;  // empty until they are needed
  double largest_cost_;
  DataUnits unit_;
  Vec px_, px_terms_;  // P x and |P| |x|
  double largest_px_ = 0;
  double curved_ = 0;  // ½xᵀPx
};

}  // namespace rip2alm
