// Multilevel: contract the graph, cut the smallest one, and improve the cut on the way back.
#include "rip2alm/linalg/ldl/separator.hpp"

#include <array>
#include <numeric>
#include <queue>
#include <random>
#include <utility>

namespace rip2alm {
namespace {

constexpr int kCoarsest = 100;  // nodes; so few can be cut directly
constexpr int kTries = 5;       // cuts vary much with their seed, and the best of a few less
constexpr int kShrinkBeforeTries =
    30;  // so that the tries together cost less than the finest level
constexpr double kLargestShare = 0.65;    // of the weight, on one side
constexpr int kUphillMoves = 300;         // a pass that has not gained after so many seldom will
constexpr int kPasses = 20;               // a guard; two futile ones end it sooner
constexpr double kWorkPerLevelEdge = 20;  // matching, contracting and refining
constexpr double kStuckShare = 0.9;  // of the nodes remain when matching has nothing left to pair

struct Level {
  Graph graph;
  std::vector<int> weight;
  std::vector<float> strength;  // of each edge
};

struct Cut {
  std::vector<int> side;
  std::array<int, 3> weight{};

  [[nodiscard]] std::pair<int, int> cost() const {
    return {weight[kSeparator], std::abs(weight[0] - weight[1])};
  }
};

class Bisector {
 public:
  // NOLINTNEXTLINE(bugprone-random-generator-seed): a fixed seed makes orders repeat
  Bisector(int nodes, Context& context) : total_(nodes), context_(context), random_(1) {}

  /// Tries several times from the first level that has at most `tries_from` nodes.
  Cut cut(const Level& level, int tries_from) {
    const int size = level.graph.size();
    context_.charge(kWorkPerLevelEdge * static_cast<double>(level.graph.neighbour.size()));
    context_.poll();
    if (size <= tries_from) return best_of([&] { return cut(level, 0); });
    std::vector<int> coarse_node;
    const Level coarse = contract(level, match(level), coarse_node);
    if (size <= kCoarsest || coarse.graph.size() > kStuckShare * size) {
      return best_of([&] { return refined(level, grow(level)); });
    }
    const Cut rough = cut(coarse, tries_from);
    Cut fine{std::vector<int>(size), rough.weight};
    for (int v = 0; v < size; ++v) fine.side[v] = rough.side[coarse_node[v]];
    return refined(level, std::move(fine));
  }

 private:
  template <class Attempt>
  static Cut best_of(Attempt attempt) {
    Cut best = attempt();
    for (int k = 1; k < kTries; ++k) {
      if (Cut other = attempt(); other.cost() < best.cost()) best = std::move(other);
    }
    return best;
  }

  /// Not std::shuffle, whose result differs between standard libraries.
  std::vector<int> shuffled(int size) {
    std::vector<int> nodes(size);
    for (int v = 0; v < size; ++v) nodes[v] = std::exchange(nodes[random_() % (v + 1)], v);
    return nodes;
  }

  /// Pairs each node with the free neighbour that is most strongly joined for its weight, or else
  /// with a node that was turned away by the same neighbour. A single node is its own mate.
  std::vector<int> match(const Level& level) {
    const Graph& graph = level.graph;
    const int heaviest = 2 + 3 * (total_ / (2 * kCoarsest));
    std::vector<int> mate(graph.size());
    std::iota(mate.begin(), mate.end(), 0);
    const auto can_pair = [&](int v, int u) {
      return mate[u] == u && level.weight[v] + level.weight[u] <= heaviest;
    };
    int single = graph.size();
    std::vector<int> nodes = shuffled(graph.size());
    std::ranges::stable_sort(nodes, {}, [&](int v) { return graph.around(v).size(); });
    for (const int v : nodes) {
      if (mate[v] != v) continue;
      float strongest = 0;
      for (Offset k = graph.start[v]; k < graph.start[v + 1]; ++k) {
        const int u = graph.neighbour[k];
        const float rating = level.strength[k] / static_cast<float>(level.weight[u]);
        if (rating > strongest && can_pair(v, u)) {
          strongest = rating;
          mate[v] = u;
        }
      }
      mate[mate[v]] = v;
      single -= mate[v] != v ? 2 : 0;
    }
    if (single < graph.size() / 3) return mate;
    std::vector<int> waiting(graph.size() + 1, -1);
    for (const int v : nodes) {
      if (mate[v] != v) continue;
      int& other = waiting[graph.around(v).empty() ? graph.size() : graph.around(v).front()];
      if (other >= 0 && can_pair(v, other)) {
        std::swap(mate[v], mate[other]);
      } else {
        other = v;
      }
    }
    return mate;
  }

  static Level contract(const Level& fine, const std::vector<int>& mate, std::vector<int>& node) {
    const Graph& graph = fine.graph;
    int size = 0;
    node.resize(graph.size());
    for (int v = 0; v < graph.size(); ++v) node[v] = mate[v] < v ? node[mate[v]] : size++;
    Level coarse{{}, std::vector<int>(size), {}};
    std::vector<int>& edges = coarse.graph.neighbour;
    edges.reserve(graph.neighbour.size());
    coarse.strength.reserve(graph.neighbour.size());
    std::vector<Offset> place(size, -1);
    const auto absorb = [&](int v) {
      coarse.weight[node[v]] += fine.weight[v];
      for (Offset k = graph.start[v]; k < graph.start[v + 1]; ++k) {
        const int other = node[graph.neighbour[k]];
        if (place[other] >= coarse.graph.start.back()) {
          coarse.strength[place[other]] += fine.strength[k];
        } else if (other != node[v]) {
          place[other] = std::ssize(edges);
          edges.push_back(other);
          coarse.strength.push_back(fine.strength[k]);
        }
      }
    };
    for (int v = 0; v < graph.size(); ++v) {
      if (mate[v] < v) continue;
      absorb(v);
      if (mate[v] != v) absorb(mate[v]);
      coarse.graph.start.push_back(std::ssize(edges));
    }
    return coarse;
  }

  /// Grows side 0 breadth first from a random node; its frontier is the separator.
  Cut grow(const Level& level) {
    Cut cut{std::vector<int>(level.graph.size(), 1), {0, total_, 0}};
    std::queue<int> frontier;
    const auto reach = [&](int v) {
      if (cut.side[v] != 1) return;
      move(level, cut, v, kSeparator);
      frontier.push(v);
    };
    for (const int seed : shuffled(level.graph.size())) {
      if (cut.weight[0] >= cut.weight[1]) break;
      for (reach(seed); !frontier.empty() && cut.weight[0] < cut.weight[1]; frontier.pop()) {
        move(level, cut, frontier.front(), 0);
        std::ranges::for_each(level.graph.around(frontier.front()), reach);
      }
    }
    return cut;
  }

  static void move(const Level& level, Cut& cut, int v, int to) {
    cut.weight[std::exchange(cut.side[v], to)] -= level.weight[v];
    cut.weight[to] += level.weight[v];
  }

  Cut refined(const Level& level, Cut cut) {
    int to = cut.weight[0] < cut.weight[1] ? 0 : 1;
    for (int pass = 0, futile = 0; pass < kPasses && futile < 2; ++pass, to = 1 - to) {
      context_.poll();
      futile = shift(level, cut, to) ? 0 : futile + 1;
    }
    return cut;
  }

  /// Moves separator nodes to side `to`, each pulling in its neighbours from the other side, and
  /// keeps the best cut met on the way. Returns whether the separator shrank.
  bool shift(const Level& level, Cut& cut, int to) {
    const Graph& graph = level.graph;
    gain_.resize(graph.size());
    std::priority_queue<std::pair<int, int>> queue;
    const auto enter = [&](int v) {
      gain_[v] = level.weight[v];
      for (const int u : graph.around(v)) gain_[v] -= cut.side[u] == 1 - to ? level.weight[u] : 0;
      queue.emplace(gain_[v], v);
    };
    for (int v = 0; v < graph.size(); ++v) {
      if (cut.side[v] == kSeparator) enter(v);
    }
    const auto first = cut.cost();
    auto best = first;
    std::vector<std::pair<int, int>> undo;
    for (int uphill = 0; !queue.empty() && uphill < kUphillMoves;) {
      const auto [gain, v] = queue.top();
      queue.pop();
      if (cut.side[v] != kSeparator || gain != gain_[v]) continue;
      if (cut.weight[to] + level.weight[v] > kLargestShare * total_) break;
      undo.emplace_back(v, kSeparator);
      move(level, cut, v, to);
      for (const int u : graph.around(v)) {
        if (cut.side[u] != 1 - to) continue;
        for (const int beside : graph.around(u)) {
          if (cut.side[beside] == kSeparator) {
            queue.emplace(gain_[beside] += level.weight[u], beside);
          }
        }
        undo.emplace_back(u, 1 - to);
        move(level, cut, u, kSeparator);
        enter(u);
      }
      ++uphill;
      if (cut.cost() < best) {
        best = cut.cost();
        undo.clear();
        uphill = 0;
      }
    }
    for (; !undo.empty(); undo.pop_back()) move(level, cut, undo.back().first, undo.back().second);
    return best.first < first.first;
  }

  int total_;
  Context& context_;
  std::minstd_rand random_;
  std::vector<int> gain_;
};

}  // namespace

std::vector<int> separate(const Graph& graph, Context& context) {
  const Level finest{graph, std::vector<int>(graph.size(), 1),
                     std::vector<float>(graph.neighbour.size(), 1)};
  return Bisector(graph.size(), context).cut(finest, graph.size() / kShrinkBeforeTries).side;
}

}  // namespace rip2alm
