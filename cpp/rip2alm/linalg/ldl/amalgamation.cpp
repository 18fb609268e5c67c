// A supernode of w columns with b rows below sends b²/2 entries up the tree, each to a scattered
// place, however narrow it is. As part of its parent, of height h, it sends none; but it stores
// w (h − b) zeros, and multiplies w (h² − b²) times more.
#include "rip2alm/linalg/ldl/amalgamation.hpp"

#include <utility>

#include "rip2alm/linalg/kernels.hpp"

namespace rip2alm {
namespace {

constexpr double kWorkPerScatteredEntry = 1;  // it is stored, fetched, and added through an index
constexpr double kWorkPerStoredZero = 6;      // it is read in each of the solves with a factor
constexpr double kWorkPerSupernode = 100;     // the calls and short loops of the factor and solves
constexpr double kWorkPerRow = 8;             // each solve gathers and scatters it
constexpr int kManySiblings = 16;             // fewer are better merged with their parent

double cost_of_zeros(double zeros, double below, double height) {
  return zeros * (kWorkPerStoredZero + kDenseFlopWork * (height + below));
}

double cost_of_supernode(double below) {
  return kWorkPerSupernode + kWorkPerRow * below + kWorkPerScatteredEntry * square(below) / 2;
}

/// Finds for each column the last column of its supernode.
class Merger {
 public:
  explicit Merger(Elimination& e) : e_(e), width_(e.size(), 1), top_(first_numbers(e.size())) {}

  std::vector<int> tops() {
    std::vector<int> children = top_;
    std::ranges::stable_sort(children, {}, [&](int j) { return e_.parent[j]; });
    for (auto begin = children.begin(), end = begin; begin != children.end(); begin = end) {
      const int parent = e_.parent[*begin];
      end = std::find_if(begin, children.end(), [&](int j) { return e_.parent[j] != parent; });
      if (parent < 0) continue;
      if (end - begin >= kManySiblings) merge_siblings({begin, end}, e_.below[parent] + 1);
      merge_into(parent, {begin, end});
    }
    for (int j = e_.size() - 1; j >= 0; --j) top_[j] = top_[top_[j]];
    return std::move(top_);
  }

 private:
  void merge(int j, int into) {
    width_[into] += width_[j];
    top_[j] = into;
  }

  /// The rows of a dense block are siblings that each meet about all of the parent's `height` rows,
  /// and alone each would be an update of rank one. A group of them grows until the zeros of its
  /// triangle cost as much as its one update. Only neighbours merge, so subtrees stay in one piece.
  void merge_siblings(std::span<const int> siblings, int height) {
    const auto is_full = [&](int j) {
      const double zeros = 1.0 * width_[j] * (height - e_.below[j]);
      return 2 * cost_of_zeros(zeros, e_.below[j], height) <= cost_of_supernode(e_.below[j]);
    };
    for (int k = 1; k < length(siblings); ++k) {
      const int last = siblings[k - 1];
      const int j = siblings[k];
      const double triangle = square(width_[last] + width_[j]) / 2;
      if (is_full(last) && is_full(j) &&
          cost_of_zeros(triangle, height, height) <= cost_of_supernode(height)) {
        merge(last, j);
        e_.below[j] = height;
      }
    }
  }

  /// The longest child first, since it adds the fewest zeros.
  void merge_into(int parent, std::span<int> children) {
    std::ranges::sort(children, {}, [&](int j) { return std::pair(-e_.below[j], j); });
    for (const int j : children) {
      const double height = width_[parent] + e_.below[parent];
      const double below = e_.below[j];
      if (top_[j] == j &&
          cost_of_zeros(width_[j] * (height - below), below, height) <= cost_of_supernode(below))
        merge(j, parent);
    }
  }

  Elimination& e_;
  std::vector<int> width_, top_;
};

}  // namespace

void amalgamate(Elimination& e) {
  const std::vector<int> top = Merger(e).tops();
  std::vector<int> next(e.size(), 0);
  for (const int last : top) ++next[last];
  for (int j = 0, begin = 0; j < e.size(); ++j) {
    if (top[j] == j) e.supernode_ends.push_back(begin + next[j]);
    begin += std::exchange(next[j], begin);
  }
  std::vector<int> place(e.size());
  for (int j = 0; j < e.size(); ++j) place[j] = next[top[j]]++;
  const Elimination before = e;
  for (int j = 0; j < e.size(); ++j) {
    e.order[place[j]] = before.order[j];
    e.position[before.order[j]] = place[j];
    e.parent[place[j]] = before.parent[j] < 0 ? -1 : place[before.parent[j]];
    e.below[place[j]] = before.below[j];
  }
}

}  // namespace rip2alm
