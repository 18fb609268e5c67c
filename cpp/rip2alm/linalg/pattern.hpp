// A copy of where a matrix has its entries, by which a cache knows what it was made from.
#pragma once

#include "rip2alm/linalg/sparse.hpp"

namespace rip2alm {

class Pattern {
 public:
  /// Becomes the pattern of a. Returns whether it was another.
  bool follow(const SparseView& a) {
    const std::span start(a.start, a.cols == 0 ? 0 : a.cols + 1);
    const std::span index(a.index, a.nonzeros());
    if (start.size() == start_.size() &&
        std::equal(start_.data(), start_.data() + start_.size(), a.start) &&
        index.size() == index_.size() &&
        std::equal(index_.data(), index_.data() + index_.size(), a.index)) {
      return false;
    }
    start_.assign(start.begin(), start.end());
    index_.assign(index.begin(), index.end());
    return true;
  }

 private:
  std::vector<Offset> start_;
  std::vector<int> index_;
};

}  // namespace rip2alm
