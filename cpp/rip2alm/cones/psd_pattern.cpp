#include "rip2alm/cones/psd_pattern.hpp"

#include <utility>

namespace rip2alm {

PsdPattern::PsdPattern(int its_order, std::span<const char> touched, Context& context)
    : order(its_order) {
  std::vector<Triplet> edges;
  Offset at = 0;
  for (int col = 0; col < order; ++col) {
    for (int row = col; row < order; ++row) {
      if (touched[at++] == 0 && row != col) continue;
      entries.push_back({row, col});
      if (row != col) edges.insert(edges.end(), {{row, col, 1}, {col, row, 1}});
    }
  }
  Sparse both = from_triplets(order, order, edges);
  graph = {std::move(both.start), std::move(both.index), {}};
  const auto found = minimum_fill_order(graph, kInf, context);
  elimination = eliminate(graph, found.value_or(first_numbers(order)), context);
}

}  // namespace rip2alm
