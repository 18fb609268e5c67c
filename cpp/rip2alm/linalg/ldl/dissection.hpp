// Nested dissection, for graphs on which a greedy order fills in badly.
#pragma once

#include "rip2alm/linalg/ldl/ordering.hpp"

namespace rip2alm {

/// Predicted work of `dissection_order`.
double dissection_work(const Graph& graph);

/// Cuts the graph by small separators, which are eliminated last; minimum fill orders the rest.
/// Returns nothing once the factorisation is unlikely to stay within `flop_limit`.
/// This stands in for METIS, which cannot be interrupted.
std::optional<std::vector<int>> dissection_order(const Graph& graph, double flop_limit,
                                                 Context& context);

}  // namespace rip2alm
