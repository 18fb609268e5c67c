// The shape and cost of a factorisation, from a pattern and an order.
#pragma once

#include "rip2alm/linalg/ldl/ordering.hpp"

namespace rip2alm {

/// Columns are numbered in a postorder of the elimination tree, or of its tree of supernodes.
struct Elimination {
  std::vector<int> order;           // column → node of the graph
  std::vector<int> position;        // node → column
  std::vector<int> parent;          // −1 at a root
  std::vector<int> below;           // entries of L under the diagonal
  std::vector<int> supernode_ends;  // empty until `amalgamate`
  double entries = 0;
  double flops = 0;

  [[nodiscard]] int size() const { return length(order); }
  [[nodiscard]] bool prefers_supernodes() const;
  /// Predicted work of a factorisation and of a solve, in the unit of Context::charge.
  [[nodiscard]] double factor_work() const;
  [[nodiscard]] double solve_work() const;
};

Elimination eliminate(const Graph& graph, const std::vector<int>& order, Context& context);
Elimination dense_elimination(int size);
/// The predicted work of factoring a full matrix.
double dense_factor_work(double size);

}  // namespace rip2alm
