// A cone program without the entries of its sparse blocks that no data touch.
#pragma once

#include "rip2alm/conic/program.hpp"

namespace rip2alm {

/// Along the central path those entries of s stay 0, and those of z are the barrier's own business.
class CompactProgram {
 public:
  /// The program has to outlive this object.
  CompactProgram(const ConeProgram& whole, Context& context);

  [[nodiscard]] bool is_whole() const { return kept_.empty(); }
  [[nodiscard]] const ConeProgram& program() const { return is_whole() ? whole_ : compact_; }
  /// out = at / divisor, in the whole program. The barrier must have been scaled at `at`.
  void expand(const ConeIterate& at, double divisor, const ProductBarrier& barrier,
              ConeIterate& out) const;

 private:
  const ConeProgram& whole_;
  ConeProgram compact_;
  std::vector<int> kept_;  // the rows
};

}  // namespace rip2alm
