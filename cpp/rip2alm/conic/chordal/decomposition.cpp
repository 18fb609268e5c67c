#include "rip2alm/conic/chordal/decomposition.hpp"

#include <utility>

#include "rip2alm/base/memory.hpp"
#include "rip2alm/conic/block_pattern.hpp"
#include "rip2alm/conic/chordal/completion.hpp"

namespace rip2alm {
namespace {

constexpr int kLeastSplitOrder = 3;     // a smaller block becomes a cone of vectors
constexpr double kSplitHandicap = 1.5;  // cliques take more steps, and an analysis

/// Where the entry of two of its nodes stands in a clique's packed triangle.
class CliquePlaces {
 public:
  explicit CliquePlaces(const CliqueTree& tree) : tree_(tree), place_(tree.owner.size()) {}

  int operator()(int clique, int first, int second) {
    const Clique& c = tree_.cliques[clique];
    if (std::exchange(current_, clique) != clique) {
      for (int k = 0; k < c.order(); ++k) place_[c.nodes[k]] = k;
    }
    const auto [col, row] = std::minmax(place_[first], place_[second]);
    return static_cast<int>(packed_position(c.order(), row, col));
  }

 private:
  const CliqueTree& tree_;
  std::vector<int> place_;
  int current_ = -1;
};

/// Calls visit(first, second) for the nodes of each entry of a packed triangle.
template <class Visit>
void each_pair_of(std::span<const int> nodes, Visit visit) {
  for (int col = 0; col < length(nodes); ++col) {
    for (int row = col; row < length(nodes); ++row) visit(nodes[row], nodes[col]);
  }
}

/// The variables that meet a block, as pairs (entry of the pattern, variable).
using Touches = std::vector<std::pair<int, int>>;

int count_variables(const Touches& touches) {
  int count = 0;
  for (int last = -1; const auto& [entry, j] : touches)
    count += std::exchange(last, j) != j ? 1 : 0;
  return count;
}

double split_work(const CliqueTree& tree, const PsdPattern& pattern, const Touches& touches) {
  std::vector<double> variables(tree.cliques.size(), 0);
  std::vector<int> last(tree.cliques.size(), -1);
  for (const auto& [entry, j] : touches) {
    const int k = tree.owner_of(pattern.entries[entry].row, pattern.entries[entry].col);
    variables[k] += std::exchange(last[k], j) != j ? 1 : 0;
  }
  double work = 0;
  for (int k = length(tree.cliques) - 1; k >= 0; --k) {
    const Clique& clique = tree.cliques[k];
    const double shared = triangle(clique.shared);
    if (clique.parent >= 0) variables[clique.parent] += shared;
    // A cone of vectors costs little beside the entries that it has.
    work += clique.order() <= 2 ? square(variables[k] + shared)
                                : clique_work(clique.order(), variables[k] + shared, shared);
  }
  return work;
}

std::vector<Touches> find_touches(const ConeProgram& program,
                                  const std::vector<std::shared_ptr<const PsdPattern>>& patterns) {
  const ConeLayout& layout = program.layout;
  std::vector<Touches> touches(layout.count());
  for (int j = 0; j < program.cols(); ++j) {
    program.M.view().each(j, [&](int i, double) {
      const int k = layout.cone_of(i);
      if (k < 0 || !patterns[k]) return;
      const PsdPattern& pattern = *patterns[k];
      const auto entry = std::ranges::lower_bound(pattern.entries, i - layout.start(k), {},
                                                  [&](auto e) { return pattern.position(e); });
      touches[k].emplace_back(entry - pattern.entries.begin(), j);
    });
  }
  return touches;
}

}  // namespace

ChordalDecomposition::ChordalDecomposition(const ConeProgram& program, Context& context)
    : cols_(program.cols()) {
  const auto patterns = sparse_blocks(program, kLeastSplitOrder, context);
  if (std::ranges::count(patterns, nullptr) == std::ssize(patterns)) return;
  layout_ = program.layout;
  const std::vector<Touches> touches = find_touches(program, patterns);
  for (int k = 0; k < layout_.count(); ++k) {
    if (!patterns[k]) continue;
    context.poll();
    const double order = patterns[k]->order;
    const double variables = count_variables(touches[k]);
    CliqueTree tree = clique_tree(*patterns[k], std::min(variables / order, order / 2));
    const double work = split_work(tree, *patterns[k], touches[k]);
    if (kSplitHandicap * work >= clique_work(order, variables, 0)) continue;
    std::vector<int> first_row{0};
    for (const Clique& clique : tree.cliques)
      first_row.push_back(first_row.back() + static_cast<int>(triangle(clique.order())));
    split_.push_back({k, patterns[k], std::move(tree), std::move(first_row)});
  }
}

template <class Whole, class Part>
int ChordalDecomposition::each_part(Whole whole, Part split) const {
  int from = 0;
  int to = 0;
  for (const Split& block : split_) {
    const int first = layout_.start(block.cone);
    whole(from, to, first - from);
    to += first - from;
    split(block, first, to);
    from = layout_.start(block.cone + 1);
    to += block.first_row.back();
  }
  whole(from, to, layout_.size() - from);
  return to + layout_.size() - from;
}

ConeProgram ChordalDecomposition::program(const ConeProgram& original) const {
  std::vector<int> new_row(original.rows(), -1);
  std::vector<Triplet> entries;
  int cols = cols_;
  const auto keep = [&](int from, int to, int count) {
    std::iota(new_row.begin() + from, new_row.begin() + from + count, to);
  };
  const int rows = each_part(keep, [&](const Split& block, int from, int to) {
    CliquePlaces places(block.tree);
    CliquePlaces in_parent(block.tree);
    const auto row_in = [&](CliquePlaces& place, int k, int first, int second) {
      return to + block.first_row[k] + place(k, first, second);
    };
    for (const auto entry : block.pattern->entries) {
      new_row[from + block.pattern->position(entry)] =
          row_in(places, block.tree.owner_of(entry.row, entry.col), entry.row, entry.col);
    }
    for (int k = 0; k < length(block.tree.cliques); ++k) {
      const Clique& clique = block.tree.cliques[k];
      each_pair_of(std::span(clique.nodes).first(clique.shared), [&](int first, int second) {
        entries.push_back({row_in(in_parent, clique.parent, first, second), cols, 1});
        entries.push_back({row_in(places, k, first, second), cols++, -1});
      });
    }
  });
  for (int j = 0; j < cols_; ++j)
    original.M.view().each(j, [&](int i, double a) { entries.push_back({new_row[i], j, a}); });

  std::vector<Cone> cones;
  auto next = split_.begin();
  for (int k = 0; k < layout_.count(); ++k) {
    if (next == split_.end() || next->cone != k) {
      cones.push_back(layout_.cones()[k]);
      continue;
    }
    for (const Clique& clique : next++->tree.cliques)
      cones.push_back({Cone::Kind::psd, clique.order()});
  }
  ConeProgram out{original.P,
                  from_triplets(rows, cols, entries),
                  joined(original.q, Vec::Zero(cols - cols_)),
                  Vec::Zero(rows),
                  original.offset,
                  ConeLayout(layout_.zeros(), std::move(cones))};
  for (int i = 0; i < original.rows(); ++i) {
    if (new_row[i] >= 0) out.b[new_row[i]] = original.b[i];
  }
  if (out.P.cols() > 0) {
    out.P.rows = cols;
    out.P.start.resize(cols + 1, out.P.start.back());
  }
  return out;
}

void ChordalDecomposition::restore(ConeIterate& at, Affine /*kind*/) const {
  ConeIterate out{at.x.head(cols_), large_vector(layout_.size()), large_vector(layout_.size())};
  const auto keep = [&](int from, int to, int count) {
    out.s.segment(from, count) = at.s.segment(to, count);
    out.z.segment(from, count) = at.z.segment(to, count);
  };
  each_part(keep, [&](const Split& block, int from, int to) {
    complete(block.tree, &at.z[to], &out.z[from]);
    out.s.segment(from, layout_.size(block.cone)).setZero();
    for (const Clique& clique : block.tree.cliques) {
      each_pair_of(clique.nodes, [&](int first, int second) {
        const auto [col, row] = std::minmax(first, second);
        out.s[from + block.pattern->position({row, col})] += at.s[to++];
      });
    }
  });
  at = std::move(out);
}

}  // namespace rip2alm
