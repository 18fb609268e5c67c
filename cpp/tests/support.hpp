// Seeded random data for the tests.
#pragma once

#include <doctest/doctest.h>

#include <random>

#include "rip2alm/model/problem.hpp"

namespace rip2alm::testing {

inline Sparse random_columns(int rows, int cols, int per_column, unsigned seed) {
  std::mt19937 random(seed);
  const Vec values = probe_vector(Offset{cols} * per_column, seed);
  std::vector<Triplet> entries;
  for (int k = 0; k < values.size(); ++k) {
    entries.push_back({static_cast<int>(random() % rows), k / per_column, values[k]});
  }
  return from_triplets(rows, cols, entries);
}

inline Dense to_dense(const SparseView& a) {
  Dense full = Dense::Zero(a.rows, a.cols);
  for (int j = 0; j < a.cols; ++j) a.add_column(j, 1, &full(0, j));
  return full;
}

inline std::vector<double> to_std(const Vec& v) { return {v.begin(), v.end()}; }

/// min cᵀx, Ax = b, x ≥ 0, built around an optimal pair.
struct Planted {
  Planted(int rows, int cols, unsigned seed) {
    model.A = random_columns(rows, cols, 4, seed);
    Vec x = probe_vector(cols, seed + 1).cwiseAbs();
    Vec c = x;
    x.tail(cols - rows).setZero();
    c.head(rows).setZero();
    const Dense a = to_dense(model.A.view());
    c -= a.transpose() * probe_vector(rows, seed + 2);
    model.c = to_std(c);
    model.row_lower = model.row_upper = to_std(a * x);
    model.lower.assign(cols, 0);
    model.upper.assign(cols, kInf);
    optimum = c.dot(x);
  }

  Model model;
  double optimum;
};

}  // namespace rip2alm::testing
