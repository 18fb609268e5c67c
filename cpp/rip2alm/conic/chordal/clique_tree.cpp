// Each column of the Cholesky factor is a clique. A child that merges with its parent makes a
// larger block, but saves the variables that tie their separator together, whose Schur complement
// costs the sixth power of its size.
#include "rip2alm/conic/chordal/clique_tree.hpp"

#include <utility>

#include "rip2alm/linalg/kernels.hpp"
#include "rip2alm/linalg/ldl/ldl.hpp"

namespace rip2alm {
namespace {

// The cost model of an interior step, in sparse multiply-adds.
constexpr double kWorkPerBlock = 5e3;       // its calls, whatever its size
constexpr double kWorkPerBlockEntry = 200;  // passes over vectors, and over the block's matrices
constexpr double kBlockFlops = 25;          // times the cube of the order: products and factors
constexpr double kSparseBlockFlops = 0.5;   // the same where the slack stays sparse,
constexpr double kSparseVariables = 0.05;   // as it does with so many variables for each entry
constexpr double kWorkPerSchurEntry = 20;   // found, summed, loaded, and read by the solves

struct Supernode {
  double own = 1;
  double shared = 0;
  double overlaps = 0;  // the variables of its children's separators
  int merged_into = -1;
};

class CliqueMerger {
 public:
  CliqueMerger(const Elimination& e, double variables)
      : e_(e), variables_(variables), all_(e.size()) {
    for (int j = 0; j < e.size(); ++j) {
      all_[j].shared = e.below[j];
      if (e.parent[j] >= 0) all_[e.parent[j]].overlaps += triangle(e.below[j]);
    }
    const auto holds_parent = [](const Supernode& child, const Supernode& parent) {
      return child.shared == parent.own + parent.shared;
    };
    merge_where(holds_parent);
    const auto saves_work = [&](const Supernode& child, const Supernode& parent) {
      return work(united(child, parent)) <= work(child) + work(parent);
    };
    while (merge_where(saves_work)) {
    }
  }

  /// The last column of the supernode that has column j.
  int top(int j) {
    int last = j;
    while (all_[last].merged_into >= 0) last = all_[last].merged_into;
    while (j != last) j = std::exchange(all_[j].merged_into, last);
    return last;
  }

 private:
  static Supernode united(const Supernode& child, const Supernode& parent) {
    return {child.own + parent.own, parent.shared,
            child.overlaps + parent.overlaps - triangle(child.shared)};
  }

  [[nodiscard]] double work(const Supernode& s) const {
    const double order = s.own + s.shared;
    return clique_work(order, variables_ * (s.own + s.shared / 2) + s.overlaps + triangle(s.shared),
                       triangle(s.shared));
  }

  /// One pass from the leaves up. Returns whether any merged.
  template <class Test>
  bool merge_where(Test test) {
    bool any = false;
    for (int j = 0; j < e_.size(); ++j) {
      if (all_[j].merged_into >= 0 || e_.parent[j] < 0) continue;
      const int parent = top(e_.parent[j]);
      if (!test(all_[j], all_[parent])) continue;
      all_[parent] = united(all_[j], all_[parent]);
      all_[j].merged_into = parent;
      any = true;
    }
    return any;
  }

  const Elimination& e_;
  double variables_;
  std::vector<Supernode> all_;
};

}  // namespace

double clique_work(double order, double variables, double shared) {
  const bool sparse = variables + order <= kSparseVariables * square(order);
  const double flops = (sparse ? kSparseBlockFlops : kBlockFlops) * std::pow(order, 3) +
                       (std::pow(variables, 3) - std::pow(shared, 3)) / 3;
  return kWorkPerBlock + kWorkPerBlockEntry * triangle(order) +
         kWorkPerSchurEntry * triangle(variables) + kDenseFlopWork * flops;
}

CliqueTree clique_tree(const PsdPattern& pattern, double variables) {
  const Elimination& e = pattern.elimination;
  CliqueMerger merger(e, variables);
  const auto factor = simplicial_ldl(pattern.graph, e);
  CliqueTree tree{{}, std::vector<int>(e.size())};
  for (int j = e.size() - 1; j >= 0; --j) {
    const int top = merger.top(j);
    if (top == j) {
      Clique& clique = tree.cliques.emplace_back();
      const SparseView lower = factor->lower();
      for (Offset p = lower.start[j]; p < lower.start[j + 1]; ++p)
        clique.nodes.push_back(e.order[lower.index[p]]);
      clique.shared = clique.order();
      clique.parent = e.parent[j] < 0 ? -1 : tree.owner[e.order[e.parent[j]]];
    }
    tree.owner[e.order[j]] = top == j ? length(tree.cliques) - 1 : tree.owner[e.order[top]];
    tree.cliques[tree.owner[e.order[j]]].nodes.push_back(e.order[j]);
  }
  return tree;
}

}  // namespace rip2alm
