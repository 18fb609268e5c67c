// Minimum fill for a graph of few nodes and high degrees.
#pragma once

#include "rip2alm/linalg/ldl/ordering.hpp"

namespace rip2alm {

/// Whether a node's neighbours are quicker to go through as a row of bits than as a list.
bool suits_bit_matrix(const Graph& graph);

/// As `minimum_fill_order`, on the elimination graph itself, whose degrees are exact.
std::optional<std::vector<int>> order_by_bit_matrix(const Graph& graph, double flop_limit,
                                                    Context& context);

}  // namespace rip2alm
