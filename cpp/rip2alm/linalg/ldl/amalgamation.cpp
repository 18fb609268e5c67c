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

bool worth_merging(double width, double below, double parent_height) {
  const double added = width * (parent_height - below) *
                       (kWorkPerStoredZero + kDenseFlopWork * (parent_height + below));
  return added <=
         kWorkPerSupernode + kWorkPerRow * below + kWorkPerScatteredEntry * square(below) / 2;
}

/// For each column, the last column of its supernode.
std::vector<int> merge_children(const Elimination& e) {
  std::vector<int> children = first_numbers(e.size());
  const auto by_parent = [&](int j) {  // the longest child first, since it adds the fewest zeros
    return std::pair(e.parent[j], -e.below[j]);
  };
  std::ranges::stable_sort(children, {}, by_parent);
  std::vector<int> width(e.size(), 1);
  std::vector<int> top = first_numbers(e.size());
  for (const int j : children) {
    const int parent = e.parent[j];
    if (parent < 0 || !worth_merging(width[j], e.below[j], width[parent] + e.below[parent]))
      continue;
    width[parent] += width[j];
    top[j] = parent;
  }
  for (int j = e.size() - 1; j >= 0; --j) top[j] = top[top[j]];
  return top;
}

}  // namespace

void amalgamate(Elimination& e) {
  const std::vector<int> top = merge_children(e);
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
