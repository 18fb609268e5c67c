#include "rip2alm/linalg/ldl/elimination.hpp"

#include <numeric>
#include <utility>

#include "rip2alm/linalg/kernels.hpp"

namespace rip2alm {
namespace {

// The cost model, in sparse multiply-adds.
constexpr double kSupernodalFlopsPerEntry =
    40;                                         // columns this long on average repay dense products
constexpr double kSupernodalWorkPerEntry = 10;  // loading and scattering, beside the flops
constexpr double kSimplicialWorkPerEntry = 3;   // loading, scaling and storing
constexpr double kFactorWorkPerColumn = 10;     // its pivot and its call of the loader
constexpr double kSolveWorkPerColumn = 6;       // two permutations, two loops and a division
constexpr double kSupernodalSolveWork = 0.7;    // for each entry, both ways, in dense loops
constexpr double kSimplicialSolveWork = 1.5;    // the same through indices
constexpr double kCountingWorkPerEdge = 6;      // the tree and the counts follow each edge's path
constexpr double kCountingWorkPerNode = 20;     // and fill several arrays
constexpr int kNodesBetweenPolls = 256;         // a poll reads the clock

std::vector<int> inverse(const std::vector<int>& order) {
  std::vector<int> position(order.size());
  for (int k = 0; k < length(order); ++k) position[order[k]] = k;
  return position;
}

std::vector<int> elimination_tree(const Graph& graph, const std::vector<int>& order,
                                  Context& context) {
  const std::vector<int> position = inverse(order);
  std::vector<int> parent(order.size(), -1);
  std::vector<int> ancestor(order.size(), -1);
  for (int k = 0; k < length(order); ++k) {
    if ((k + 1) % kNodesBetweenPolls == 0) context.poll();
    for (const int node : graph.around(order[k])) {
      for (int i = position[node]; i >= 0 && i < k;) {
        const int next = std::exchange(ancestor[i], k);
        if (next < 0) parent[i] = k;
        i = next;
      }
    }
  }
  return parent;
}

/// The place of each node in a postorder that keeps siblings in their order.
std::vector<int> postorder_places(const std::vector<int>& parent) {
  const int size = length(parent);
  std::vector<int> subtree(size, 1);
  for (int k = 0; k < size; ++k) {
    if (parent[k] >= 0) subtree[parent[k]] += subtree[k];
  }
  std::vector<int> place(size);
  std::vector<int> free_end(size);
  int roots_end = size;
  for (int k = size - 1; k >= 0; --k) {
    int& end = parent[k] < 0 ? roots_end : free_end[parent[k]];
    place[k] = free_end[k] = end - 1;
    end -= subtree[k];
  }
  return place;
}

/// Column counts in time near the size of the graph: each row's subtree adds one at its leaves and
/// takes one away where two of its branches meet, and above its root.
std::vector<int> count_below(const Graph& graph, const Elimination& e, Context& context) {
  const int size = e.size();
  std::vector<int> count(size, 0);
  std::vector<int> last_seen(size, -1);
  std::vector<int> set(size);
  std::iota(set.begin(), set.end(), 0);
  const auto find = [&](int i) {
    while (set[i] != i) i = set[i] = set[set[i]];
    return i;
  };
  for (int j = 0; j < size; ++j) {
    if ((j + 1) % kNodesBetweenPolls == 0) context.poll();
    if (last_seen[j] >= 0) --count[j];
    for (const int node : graph.around(e.order[j])) {
      const int i = e.position[node];
      if (i < j) continue;
      ++count[j];
      if (last_seen[i] >= 0) --count[find(last_seen[i])];
      last_seen[i] = j;
    }
    if (e.parent[j] >= 0) {
      set[j] = e.parent[j];
      count[e.parent[j]] += count[j];
    }
  }
  return count;
}

void total_up(Elimination& e) {
  for (const int below : e.below) {
    e.entries += below + 1;
    e.flops += square(below + 1);
  }
}

}  // namespace

bool Elimination::prefers_supernodes() const { return flops > kSupernodalFlopsPerEntry * entries; }

double Elimination::factor_work() const {
  return kFactorWorkPerColumn * size() +
         (prefers_supernodes() ? kDenseFlopWork * flops + kSupernodalWorkPerEntry * entries
                               : flops / 3 + kSimplicialWorkPerEntry * entries);
}

double Elimination::solve_work() const {
  return kSolveWorkPerColumn * size() +
         (prefers_supernodes() ? kSupernodalSolveWork : kSimplicialSolveWork) * entries;
}

double dense_factor_work(double size) {
  return size * size * (kDenseFlopWork * size / 3 + kSupernodalWorkPerEntry / 4);
}

Elimination eliminate(const Graph& graph, const std::vector<int>& order, Context& context) {
  const std::vector<int> parent = elimination_tree(graph, order, context);
  const std::vector<int> place = postorder_places(parent);
  Elimination e;
  e.order.resize(order.size());
  e.parent.resize(order.size());
  for (int k = 0; k < length(order); ++k) {
    e.order[place[k]] = order[k];
    e.parent[place[k]] = parent[k] < 0 ? -1 : place[parent[k]];
  }
  e.position = inverse(e.order);
  e.below = count_below(graph, e, context);
  total_up(e);
  context.charge(kCountingWorkPerEdge * static_cast<double>(graph.neighbour.size()) +
                 kCountingWorkPerNode * graph.size());
  return e;
}

Elimination dense_elimination(int size) {
  Elimination e;
  for (int k = 0; k < size; ++k) {
    e.order.push_back(k);
    e.parent.push_back(k + 1 < size ? k + 1 : -1);
    e.below.push_back(size - 1 - k);
  }
  e.position = e.order;
  e.supernode_ends = {size};
  total_up(e);
  return e;
}

}  // namespace rip2alm
