// The pattern of a sparse symmetric matrix, and the shape of its Cholesky factor.
#pragma once

#include "rip2alm/linalg/ldl/elimination.hpp"
#include "rip2alm/model/conic.hpp"

namespace rip2alm {

struct PsdPattern {
  /// `touched` marks the entries of the packed triangle. The diagonal counts in any case.
  PsdPattern(int its_order, std::span<const char> touched, Context& context);

  struct Entry {
    int row;  ///< no less than `col`
    int col;
  };
  [[nodiscard]] Offset position(Entry entry) const {
    return packed_position(order, entry.row, entry.col);
  }

  int order;
  std::vector<Entry> entries;  ///< in the order of the packed triangle
  Graph graph;
  Elimination elimination;
};

/// Calls visit(row, col) for each entry of the pattern in turn, or of the whole triangle if it is
/// null.
template <class Visit>
void each_entry(int order, const PsdPattern* pattern, Visit visit) {
  if (pattern != nullptr) {
    for (const auto [row, col] : pattern->entries) visit(row, col);
    return;
  }
  for (int col = 0; col < order; ++col) {
    for (int row = col; row < order; ++row) visit(row, col);
  }
}

}  // namespace rip2alm
