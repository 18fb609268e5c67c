// The one shape that every Newton matrix in the library has.
#pragma once

#include "rip2alm/linalg/sparse.hpp"

namespace rip2alm {

/// H = base + diag(diagonal) + columns · diag(weight) · columnsᵀ, positive definite.
/// `base` is symmetric with both triangles stored, or has no columns.
struct NormalMatrix {
  SparseView base;
  Vec diagonal;
  SparseView columns;
  Vec weight;

  [[nodiscard]] int size() const { return length(diagonal); }

  void multiply(const Vec& v, Vec& out, Context& context) const {
    out = diagonal.cwiseProduct(v);
    add_product(base, v, out, context);
    add_normal_product(columns, weight, v, out, context);
  }

  [[nodiscard]] Vec whole_diagonal() const {
    Vec sum = diagonal + diagonal_of(base, size());
    for (int j = 0; j < columns.cols; ++j) {
      if (weight[j] != 0) columns.each(j, [&](int i, double a) { sum[i] += weight[j] * a * a; });
    }
    return sum;
  }

  [[nodiscard]] std::vector<int> active_columns() const {
    std::vector<int> active(columns.cols + 1);
    int count = 0;
    for (int j = 0; j < columns.cols; ++j) {  // without a branch, which could not be predicted
      active[count] = j;
      count += weight[j] != 0 ? 1 : 0;
    }
    active.resize(count);
    return active;
  }
};

/// The same matrix without its inactive columns, for many products in a row.
struct Compacted {
  explicit Compacted(const NormalMatrix& h)
      : columns(h.size()), matrix{h.base, h.diagonal, {}, {}} {
    const std::vector<int> active = h.active_columns();
    for (const int j : active) columns.append(h.columns, j);
    matrix.columns = columns.view();
    matrix.weight = h.weight(active);
  }
  Sparse columns;
  NormalMatrix matrix;
};

}  // namespace rip2alm
