// A fill-reducing elimination order.
#pragma once

#include <optional>

#include "rip2alm/base/context.hpp"

namespace rip2alm {

/// The off-diagonal pattern of a symmetric matrix, both triangles.
struct Graph {
  std::vector<Offset> start{0};
  std::vector<int> neighbour;
  /// By node, or empty: whether its diagonal entry is as good as 0. Its pivot then comes from its
  /// neighbours alone, so it has to wait for one of them.
  std::vector<char> hollow;

  [[nodiscard]] int size() const { return length(start) - 1; }
  [[nodiscard]] std::span<const int> around(int node) const {
    return {neighbour.data() + start[node], neighbour.data() + start[node + 1]};
  }
};

/// Approximate minimum fill on the quotient graph. Unlike Eigen's ordering it can be interrupted,
/// and it gives up, returning nothing, once the factorisation is sure to exceed `flop_limit`.
/// If `stage` numbers the nodes, those of a lower stage go first.
std::optional<std::vector<int>> minimum_fill_order(const Graph& graph, double flop_limit,
                                                   Context& context,
                                                   std::span<const int> stage = {});

}  // namespace rip2alm
