// A small set of nodes whose removal cuts a graph into two parts of similar size.
#pragma once

#include "rip2alm/linalg/ldl/ordering.hpp"

namespace rip2alm {

inline constexpr int kSeparator = 2;

/// The side of each node: 0, 1 or kSeparator. No edge joins side 0 to side 1.
std::vector<int> separate(const Graph& graph, Context& context);

}  // namespace rip2alm
