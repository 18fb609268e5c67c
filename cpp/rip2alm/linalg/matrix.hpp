// A matrix that is known by its entries, or only by its products.
#pragma once

#include <functional>

#include "rip2alm/linalg/sparse.hpp"

namespace rip2alm {

using Product = std::function<Vec(const Vec&)>;

/// With no columns and no products it is zero.
struct Matrix {
  Sparse entries;
  Product times, transposed_times;  // a symmetric operator needs only the first
  /// Of an operator that can give several columns for less than as many products.
  std::function<Dense(const std::vector<int>&)> columns = nullptr;

  [[nodiscard]] bool is_operator() const { return static_cast<bool>(times); }

  /// out += this · v
  void add_product(const Vec& v, Vec& out, Context& context) const {
    if (!is_operator()) {
      rip2alm::add_product(entries.view(), v, out, context);
    } else if (largest(v) != 0) {
      context.charge(kCallWork + kWorkPerEntry * static_cast<double>(v.size() + out.size()));
      out += times(v);
    }
  }

  [[nodiscard]] Vec transposed_product(const Vec& v, Context& context) const {
    if (is_operator()) return transposed_times(v);
    Vec out;
    rip2alm::transposed_product(entries.view(), v, out, context);
    return out;
  }

  /// What a call to the user's code is taken to cost, apart from its vectors.
  static constexpr double kCallWork = 1e4;
  /// And for each entry of those: a few NumPy operations.
  static constexpr double kWorkPerEntry = 20;
};

}  // namespace rip2alm
