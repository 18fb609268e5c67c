// The best few columns of each row, of all that a pricing pass sees.
#pragma once

#include "rip2alm/linalg/sparse.hpp"

namespace rip2alm {

/// The one row in whose shortlist column j competes. `name` tells it from its neighbours.
inline int competing_row(const SparseView& a, int j, std::uint32_t name) {
  constexpr std::uint32_t kGoldenRatio = 2654435761U;  // times 2³², which spreads neighbours
  const std::uint32_t hash = name * kGoldenRatio;
  const auto count = static_cast<std::uint64_t>(a.count(j));
  return count == 0 ? 0 : a.index[a.start[j] + static_cast<Offset>(hash * count >> 32U)];
}

/// The lower a rank, the better; of equal ranks, the first. Entering allocates nothing.
class Shortlists {
 public:
  /// `bar` is the rank to beat in each row while that has fewer than its `depth`.
  Shortlists(Vec bar, const std::vector<int>& depth)
      : bar_(std::move(bar)), filled_(depth.size(), 0), start_(depth.size() + 1, 0) {
    std::inclusive_scan(depth.begin(), depth.end(), start_.begin() + 1, std::plus(), Offset{0});
    entries_.resize(start_.back());
  }
  Shortlists(int rows, int depth)
      : Shortlists(Vec::Constant(rows, kInf), std::vector(rows, depth)) {}

  /// Returns whether the column is among the best so far.
  bool enter(int row, double rank, int column) {
    return rank < bar_[row] && push(row, rank, column);
  }
  [[nodiscard]] const Vec& bar() const { return bar_; }
  /// Calls visit(row, rank, column) for all that are kept.
  template <class Visit>
  void each(Visit visit) const {
    for (int row = 0; row < bar_.size(); ++row) {
      for (const auto& [rank, column] : std::span(entries_).subspan(start_[row], filled_[row])) {
        visit(row, rank, column);
      }
    }
  }

 private:
  /// A row's entries are a heap, with the worst on top.
  bool push(int row, double rank, int column) {
    const auto heap = std::span(entries_).subspan(start_[row], start_[row + 1] - start_[row]);
    if (heap.empty()) return false;
    if (filled_[row] == length(heap)) std::ranges::pop_heap(heap.first(filled_[row]--));
    heap[filled_[row]++] = {rank, column};
    std::ranges::push_heap(heap.first(filled_[row]));
    if (filled_[row] == length(heap)) bar_[row] = heap.front().first;
    return true;
  }

  Vec bar_;
  std::vector<int> filled_;
  std::vector<Offset> start_;
  std::vector<std::pair<double, int>> entries_;
};

}  // namespace rip2alm
