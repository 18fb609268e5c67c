// A linear or convex quadratic program with cone constraints.
#pragma once

#include "rip2alm/model/problem.hpp"

namespace rip2alm {

struct Cone {
  enum class Kind : std::uint8_t {
    nonnegative,
    second_order,  ///< (t, v) with ‖v‖ ≤ t
    psd,           ///< the lower triangle by columns, with entries off the diagonal times √2
    exponential,   ///< (x, y, z) with y exp(x/y) ≤ z
    power          ///< (x, y, z) with x^α y^(1−α) ≥ |z|
  };
  Kind kind = Kind::nonnegative;
  int order = 3;  ///< of the matrix, or the length of the vector
  double alpha = 0;

  [[nodiscard]] bool symmetric() const { return kind != Kind::exponential && kind != Kind::power; }
  [[nodiscard]] Offset size() const {
    return kind == Kind::psd ? Offset{order} * (Offset{order} + 1) / 2 : symmetric() ? order : 3;
  }
};

/// Where the entry (row, col), row ≥ col, of a symmetric matrix stands in its packed triangle.
inline Offset packed_position(Offset order, Offset row, Offset col) {
  return col * (2 * order - col - 1) / 2 + row;
}

/// `linear`, and also h − Gx ∈ K, where K is the product of the cones in their order.
struct ConicProblem {
  Problem linear;
  SparseView G;
  Values h;
  std::span<const Cone> cones;
};

}  // namespace rip2alm
