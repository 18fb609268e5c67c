// A linear or convex quadratic program.
#pragma once

#include "rip2alm/linalg/sparse.hpp"

namespace rip2alm {

/// Of rows, and of columns. It leaves room in an int for slacks and multipliers.
inline constexpr int kLargestDimension = 1U << 29U;

/// min ½xᵀPx + cᵀx + offset  subject to  row_lower ≤ Ax ≤ row_upper,  lower ≤ x ≤ upper.
/// The data is borrowed. P holds both triangles, or has no columns. A missing bound is ±infinity.
struct Problem {
  SparseView A;
  SparseView P;
  Values c, row_lower, row_upper, lower, upper;
  double offset = 0;

  [[nodiscard]] int rows() const { return A.rows; }
  [[nodiscard]] int cols() const { return A.cols; }
  [[nodiscard]] bool has_objective() const { return P.cols > 0 || largest(as_vector(c)) > 0; }
};

/// The same, owning its data.
struct Model {
  Sparse A;
  Sparse P;
  std::vector<double> c, row_lower, row_upper, lower, upper;
  double offset = 0;

  [[nodiscard]] Problem view() const {
    return {A.view(), P.view(), c, row_lower, row_upper, lower, upper, offset};
  }
};

/// A multiplier may be positive only against an upper bound, and negative only against a lower.
inline double admissible(double multiplier, double lower, double upper) {
  return clip(multiplier, lower > -kInf ? -kInf : 0.0, upper < kInf ? kInf : 0.0);
}

/// The largest value of multiplier · x over the bounds, for an admissible multiplier.
inline double support(double multiplier, double lower, double upper) {
  return multiplier == 0 ? 0.0 : multiplier * (multiplier > 0 ? upper : lower);
}

}  // namespace rip2alm
