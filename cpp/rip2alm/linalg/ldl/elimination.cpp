#include "rip2alm/linalg/ldl/elimination.hpp"

#include <numeric>
#include <utility>

#include "rip2alm/linalg/kernels.hpp"

namespace rip2alm {
namespace {

constexpr double kSupernodalFlopsPerEntry = 40;
constexpr double kSupernodalWorkPerEntry = 10;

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
    if (k % 256 == 255) context.poll();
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
    if (j % 256 == 255) context.poll();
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
  return 10.0 * size() + (prefers_supernodes()
                              ? kDenseFlopWork * flops + kSupernodalWorkPerEntry * entries
                              : flops / 3 + 3 * entries);
}

double Elimination::solve_work() const {
  return 6.0 * size() + (prefers_supernodes() ? 0.7 : 1.5) * entries;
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
  context.charge(6.0 * static_cast<double>(graph.neighbour.size()) + 20.0 * graph.size());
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
  total_up(e);
  return e;
}

}  // namespace rip2alm
