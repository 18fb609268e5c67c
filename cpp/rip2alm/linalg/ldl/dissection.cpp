#include "rip2alm/linalg/ldl/dissection.hpp"

#include <numeric>
#include <utility>

#include "rip2alm/linalg/ldl/separator.hpp"

namespace rip2alm {
namespace {

constexpr int kDepth = 6;             // the top separators hold most of the flops
constexpr int kSmallestPart = 200;    // minimum fill orders a smaller one as well
constexpr double kWorkPerEdge = 200;  // at each depth

struct Part {
  Graph graph;
  std::vector<int> nodes;  // their numbers in the whole graph
};

Part part_on(int wanted, const std::vector<int>& side, const Part& whole) {
  Part part;
  std::vector<int> number(side.size());
  for (int v = 0; v < length(side); ++v) {
    number[v] = length(part.nodes);
    if (side[v] == wanted) part.nodes.push_back(whole.nodes[v]);
  }
  for (int v = 0; v < length(side); ++v) {
    if (side[v] != wanted) continue;
    for (const int u : whole.graph.around(v)) {
      if (side[u] == wanted) part.graph.neighbour.push_back(number[u]);
    }
    part.graph.start.push_back(std::ssize(part.graph.neighbour));
  }
  return part;
}

}  // namespace

double dissection_work(const Graph& graph) {
  return kDepth * kWorkPerEdge * static_cast<double>(graph.neighbour.size() + graph.start.size());
}

std::optional<std::vector<int>> dissection_order(const Graph& graph, double flop_limit,
                                                 Context& context) {
  if (graph.size() >= std::numeric_limits<int>::max() / (kDepth + 1)) return std::nullopt;
  std::vector<int> stage(graph.size(), 0);
  std::vector<Part> parts{{graph, stage}};
  std::iota(parts[0].nodes.begin(), parts[0].nodes.end(), 0);
  double flops = 0;
  for (int height = kDepth; height > 0; --height) {
    std::erase_if(parts, [](const Part& part) { return part.graph.size() < kSmallestPart; });
    std::vector<Part> halves(2 * parts.size());
    std::vector<double> cubes(parts.size());
    context.share_out(length(parts), dissection_work(graph) / kDepth, [&](int k, Context& own) {
      const std::vector<int> side = separate(parts[k].graph, own);
      for (int v = 0; v < length(side); ++v) {
        if (side[v] == kSeparator) stage[parts[k].nodes[v]] = height;
      }
      cubes[k] = std::pow(std::ranges::count(side, kSeparator), 3);
      for (const int half : {0, 1}) halves[2 * k + half] = part_on(half, side, parts[k]);
    });
    // A separator's full block takes a third of its cube, and the updates to it at least the rest.
    flops = std::accumulate(cubes.begin(), cubes.end(), flops);
    if (flops > flop_limit) return std::nullopt;
    parts = std::move(halves);
  }
  return minimum_fill_order(graph, flop_limit, context, stage);
}

}  // namespace rip2alm
