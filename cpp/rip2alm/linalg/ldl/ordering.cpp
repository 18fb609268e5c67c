#include "rip2alm/linalg/ldl/ordering.hpp"

#include <utility>

#include "rip2alm/linalg/ldl/bit_ordering.hpp"
#include "rip2alm/linalg/ldl/buckets.hpp"

namespace rip2alm {
namespace {

constexpr double kDenseFactor = 10;  // times √n, as in AMD, or times the mean degree: ordered last
constexpr double kNeverDense = 250;  // a smaller degree costs the ordering little
constexpr int kFewPostponed = 8;  // neighbours; every front soon has so many, so they tell nothing
constexpr int kLowDegree = 8;     // on average; such lists are quick to walk
constexpr int kVisitsPerNode = 10;           // what a node costs beside its list
constexpr int kVisitsBetweenPolls = 100000;  // well under a millisecond

double dense_degree(const Graph& graph) {
  const double mean = static_cast<double>(graph.neighbour.size()) / std::max(graph.size(), 1);
  return std::min(kDenseFactor * std::sqrt(graph.size()),
                  std::max(kNeverDense, kDenseFactor * mean));
}

/// Whether little is left to order once the dense nodes are set aside, and the others meet so many
/// of those that they fill in anyway. So it is with a dense block.
bool is_sparse_but_for_dense_nodes(const Graph& graph) {
  const double dense = dense_degree(graph);
  const auto is_sparse = [&](int i) { return length(graph.around(i)) <= dense; };
  Offset nodes = 0;
  Offset edges = 0;
  Offset sparse_edges = 0;
  for (int i = 0; i < graph.size(); ++i) {
    if (!is_sparse(i)) continue;
    ++nodes;
    edges += length(graph.around(i));
    sparse_edges += std::ranges::count_if(graph.around(i), is_sparse);
  }
  return sparse_edges < kLowDegree * nodes && 2 * edges >= nodes * (graph.size() - nodes);
}

/// An eliminated node becomes an element: the clique of its neighbours. A variable lists its
/// elements first and then its remaining neighbours. Variables with equal lists are merged.
class QuotientGraph {
 public:
  QuotientGraph(const Graph& graph, std::span<const int> stage)
      : stage_(stage),
        pool_(graph.neighbour),
        nodes_(graph.size()),
        weight_(graph.size(), 1),
        outside_(graph.size(), 1),
        seen_(graph.size(), 0),
        same_hash_(graph.size(), -1),
        queue_(graph.size(),
               (graph.size() + 1) * (stage.empty() ? 1 : 1 + std::ranges::max(stage))) {
    const int size = graph.size();
    const double dense = dense_degree(graph);
    for (int i = 0; i < size; ++i) {
      nodes_[i] = {.begin = graph.start[i], .count = length(graph.around(i)), .last_merged = i};
      if (nodes_[i].count > dense) {
        weight_[i] = 0;
        postponed_.push_back(i);
      }
    }
    std::ranges::stable_sort(postponed_, {}, [&](int i) { return nodes_[i].count; });
    remaining_ = size - length(postponed_);
    for (int i = size - 1; i >= 0; --i) {
      if (weight_[i] == 0) continue;
      Node& node = nodes_[i];
      for (const int j : graph.around(i)) node.degree += weight_[j];
      const bool hollow = !graph.hollow.empty() && graph.hollow[i] != 0;
      if (hollow || node.count - node.degree > kFewPostponed)
        node.postponed = node.count - node.degree;
      enqueue(i, hollow ? size : node.degree + node.postponed);
    }
  }

  std::optional<std::vector<int>> eliminate_all(double flop_limit, Context& context) {
    double flops = 0;
    while (remaining_ > 0) {
      const int before = remaining_;
      const int pivot = queue_.pop();
      form_element(pivot);
      measure_elements();
      update_variables(pivot);
      merge_twins();
      const double front = requeue(pivot);
      const double eliminated = before - remaining_;
      flops += eliminated * square(front + eliminated / 2);
      if (flops + front * front * front / 3 > flop_limit) return std::nullopt;
      if (visited_ > kVisitsBetweenPolls) {
        context.charge(2 * static_cast<double>(std::exchange(visited_, 0)));
        context.poll();
      }
    }
    order_.insert(order_.end(), postponed_.begin(), postponed_.end());
    return std::move(order_);
  }

 private:
  struct Node {
    Offset begin = 0;
    int count = 0;
    int elements = 0;
    int degree = 0;     // of an element: the weight of its variables
    int postponed = 0;  // a lower bound on its postponed neighbours, which `degree` leaves out
    int next_merged = -1;
    int last_merged = 0;
    int hash = 0;
    int next_in_hash = -1;
  };

  std::span<int> list(int i) { return {pool_.data() + nodes_[i].begin, count(i)}; }
  [[nodiscard]] std::size_t count(int i) const { return nodes_[i].count; }

  [[nodiscard]] int stage(int i) const { return stage_.empty() ? 0 : stage_[i]; }
  void enqueue(int i, int score) { queue_.insert(i, stage(i) * (length(nodes_) + 1) + score); }

  void emit(int i) {
    remaining_ -= std::abs(std::exchange(weight_[i], 0));
    for (int member = i; member >= 0; member = nodes_[member].next_merged) order_.push_back(member);
  }

  /// Collects the pivot's neighbours in front_, marking each with a negative weight.
  void form_element(int pivot) {
    emit(pivot);
    front_.clear();
    const auto take = [&](int i) {
      ++visited_;
      if (weight_[i] <= 0) return;
      weight_[i] = -weight_[i];
      queue_.remove(i);
      front_.push_back(i);
    };
    for (const int e : list(pivot).first(nodes_[pivot].elements)) {
      if (std::exchange(outside_[e], 0) != 0) std::ranges::for_each(list(e), take);
    }
    std::ranges::for_each(list(pivot).subspan(nodes_[pivot].elements), take);
  }

  /// Leaves in outside_[e] − stamp_ the weight of element e that lies outside the front.
  void measure_elements() {
    stamp_ += length(nodes_) + 1;
    for (const int i : front_) {
      for (const int e : list(i).first(nodes_[i].elements)) {
        if (outside_[e] == 0) continue;
        outside_[e] =
            (outside_[e] >= stamp_ ? outside_[e] : nodes_[e].degree + stamp_) + weight_[i];
      }
    }
  }

  /// Prunes each front variable's list, and bounds its degree outside the front.
  void update_variables(int pivot) {
    for (const int i : front_) {
      Node& node = nodes_[i];
      const std::span<int> entries = list(i);
      visited_ += node.count + kVisitsPerNode;
      Offset degree = 0;
      unsigned hash = 0;
      int kept = 0;
      const auto keep = [&](int entry, Offset weight) {
        degree += weight;
        hash += entry;
        entries[kept++] = entry;
      };
      for (const int e : entries.first(node.elements)) {
        if (outside_[e] > stamp_) {
          keep(e, outside_[e] - stamp_);
        } else {
          outside_[e] = 0;  // wholly inside the new element
        }
      }
      const int elements = kept;
      for (const int j : entries.subspan(node.elements)) {
        if (weight_[j] > 0) keep(j, weight_[j]);
      }
      if (kept == 0 && node.postponed <= nodes_[pivot].postponed) {
        emit(i);
        continue;
      }
      entries[kept] = entries[elements];  // there is room: the pivot or its element has left
      entries[elements] = pivot;
      node.elements = elements + 1;
      node.count = kept + 1;
      node.degree = static_cast<int>(std::min<Offset>(node.degree, degree));
      node.hash = static_cast<int>(hash % nodes_.size());
      node.next_in_hash = std::exchange(same_hash_[node.hash], i);
    }
  }

  void merge_twins() {
    for (const int first : front_) {
      if (weight_[first] == 0) continue;
      for (int i = std::exchange(same_hash_[nodes_[first].hash], -1); i >= 0;
           i = nodes_[i].next_in_hash) {
        if (weight_[i] != 0 && nodes_[i].next_in_hash >= 0) absorb_twins_of(i);
      }
    }
  }

  void absorb_twins_of(int i) {
    ++comparison_;
    for (const int entry : list(i)) seen_[entry] = comparison_;
    for (int j = nodes_[i].next_in_hash; j >= 0; j = nodes_[j].next_in_hash) {
      ++visited_;
      if (weight_[j] == 0 || count(j) != count(i) || stage(j) != stage(i)) continue;
      if (!std::ranges::all_of(list(j), [&](int e) { return seen_[e] == comparison_; })) continue;
      weight_[i] += std::exchange(weight_[j], 0);
      nodes_[nodes_[i].last_merged].next_merged = j;
      nodes_[i].last_merged = nodes_[j].last_merged;
    }
  }

  /// Stores the new element and scores its variables by mean fill. Returns its weight.
  int requeue(int pivot) {
    std::erase_if(front_, [&](int i) { return weight_[i] == 0; });
    int front = 0;
    for (const int i : front_) front += weight_[i] = -weight_[i];
    for (const int i : front_) {
      const int clique = front - weight_[i];
      nodes_[i].degree = std::min(nodes_[i].degree + clique, remaining_ - weight_[i]);
      const int shared = nodes_[pivot].postponed;
      nodes_[i].postponed = std::max(nodes_[i].postponed, shared);
      const double fill =
          (square(nodes_[i].degree + nodes_[i].postponed) - square(clique + shared)) /
          std::sqrt(weight_[i]);
      enqueue(i, static_cast<int>(std::sqrt(fill)));
    }
    nodes_[pivot].begin = static_cast<Offset>(pool_.size());
    nodes_[pivot].count = length(front_);
    nodes_[pivot].degree = front;
    pool_.insert(pool_.end(), front_.begin(), front_.end());
    return front;
  }

  std::span<const int> stage_;
  std::vector<int> pool_;
  std::vector<Node> nodes_;
  std::vector<int> weight_;      // 0 once eliminated, merged or postponed
  std::vector<Offset> outside_;  // 0 for an absorbed element
  std::vector<Offset> seen_;
  std::vector<int> same_hash_;
  Buckets queue_;
  std::vector<int> front_, order_, postponed_;
  int remaining_ = 0;
  Offset stamp_ = 2;
  Offset comparison_ = 0;
  Offset visited_ = 0;
};

}  // namespace

std::optional<std::vector<int>> minimum_fill_order(const Graph& graph, double flop_limit,
                                                   Context& context, std::span<const int> stage) {
  if (stage.empty() && suits_bit_matrix(graph) && !is_sparse_but_for_dense_nodes(graph))
    return order_by_bit_matrix(graph, flop_limit, context);
  return QuotientGraph(graph, stage).eliminate_all(flop_limit, context);
}

}  // namespace rip2alm
