#include "rip2alm/conic/interior/compact.hpp"

#include <utility>

#include "rip2alm/base/memory.hpp"
#include "rip2alm/conic/block_pattern.hpp"

namespace rip2alm {
namespace {

constexpr int kLeastCompactOrder = 32;  // dense products on a smaller block cost next to nothing

}  // namespace

CompactProgram::CompactProgram(const ConeProgram& whole, Context& context) : whole_(whole) {
  const ConeLayout& layout = whole.layout;
  auto patterns = sparse_blocks(whole, kLeastCompactOrder, context);
  for (auto& pattern : patterns) {
    if (pattern && !suits_sparse_barrier(*pattern)) pattern.reset();
  }
  if (std::ranges::count(patterns, nullptr) == std::ssize(patterns)) return;
  kept_ = first_numbers(layout.zeros());
  for (int k = 0; k < layout.count(); ++k) {
    for (int i = 0; !patterns[k] && i < layout.size(k); ++i) kept_.push_back(layout.start(k) + i);
    if (!patterns[k]) continue;
    for (const auto entry : patterns[k]->entries)
      kept_.push_back(layout.start(k) + static_cast<int>(patterns[k]->position(entry)));
  }
  Sparse rows = whole.M;
  rows.rows = length(kept_);
  for (int& i : rows.index)
    i = static_cast<int>(std::ranges::lower_bound(kept_, i) - kept_.begin());
  compact_ = {whole.P,      std::move(rows),
              whole.q,      whole.b(kept_),
              whole.offset, ConeLayout(layout.zeros(), layout.cones(), std::move(patterns))};
}

void CompactProgram::expand(const ConeIterate& at, double divisor, const ProductBarrier& barrier,
                            ConeIterate& out) const {
  out.x = at.x / divisor;
  if (is_whole()) {
    out.s = at.s / divisor;
    out.z = at.z / divisor;
    return;
  }
  if (out.s.size() != whole_.rows()) {
    out.s = large_vector(whole_.rows());
    out.z = large_vector(whole_.rows());
  }
  out.s.setZero();
  for (int k = 0; k < whole_.layout.count(); ++k) {
    if (compact_.layout.pattern(k) != nullptr)
      pack_lower(1 / divisor, barrier.block(k)->z(), &out.z[whole_.layout.start(k)]);
  }
  out.s(kept_) = at.s / divisor;
  out.z(kept_) = at.z / divisor;
}

}  // namespace rip2alm
