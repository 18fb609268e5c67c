// Sparse LU with threshold Markowitz pivoting, of a matrix of any shape and rank.
#pragma once

#include "rip2alm/base/double_double.hpp"
#include "rip2alm/linalg/sparse.hpp"

namespace rip2alm {

/// Gaussian elimination, pivot by pivot. Real is double or DoubleDouble.
template <class Real>
struct LuFactors {
  struct Entry {
    int index;
    Real value;
  };
  struct Pivot {
    int row;
    int column;
    Real value;
    Offset lower_end;  ///< its entries begin where those of the pivot before it end
    Offset upper_end;
  };
  std::vector<Pivot> pivots;
  std::vector<Entry> lower;  ///< the multiples of each pivot's row taken from other rows
  std::vector<Entry> upper;  ///< the rest of each pivot's row, by column
  int rows = 0;

  [[nodiscard]] std::span<const Entry> lower_of(int k) const {
    return {lower.data() + (k == 0 ? 0 : pivots[k - 1].lower_end),
            lower.data() + pivots[k].lower_end};
  }
  [[nodiscard]] std::span<const Entry> upper_of(int k) const {
    return {upper.data() + (k == 0 ? 0 : pivots[k - 1].upper_end),
            upper.data() + pivots[k].upper_end};
  }

  /// Solves Aᵀx = rhs for the columns that have a pivot. x is 0 in the rows that have none.
  [[nodiscard]] std::vector<Real> solve_transposed(std::vector<Real> rhs) const {
    std::vector<Real> x(rows);
    for (int k = 0; k < length(pivots); ++k) {
      const Real found = x[pivots[k].row] = rhs[pivots[k].column] / pivots[k].value;
      for (const auto& [j, value] : upper_of(k)) rhs[j] -= value * found;
    }
    for (int k = length(pivots) - 1; k >= 0; --k) {
      for (const auto& [i, factor] : lower_of(k)) x[pivots[k].row] -= factor * x[i];
    }
    return x;
  }
};

/// A column gets no pivot if elimination leaves no more of it than `rank_tolerance` times its
/// largest entry. Of parallel columns with one entry, the first is taken.
template <class Real>
LuFactors<Real> factor_lu(const SparseView& a, double rank_tolerance, Context& context);

}  // namespace rip2alm
