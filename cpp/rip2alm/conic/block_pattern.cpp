#include "rip2alm/conic/block_pattern.hpp"

#include <utility>

namespace rip2alm {
namespace {

constexpr double kFullestPattern = 0.4;  // of the entries below the diagonal; more fill in wholly

}  // namespace

std::vector<std::shared_ptr<const PsdPattern>> sparse_blocks(const ConeProgram& program,
                                                             int least_order, Context& context) {
  const ConeLayout& layout = program.layout;
  std::vector<std::shared_ptr<const PsdPattern>> patterns(layout.count());
  if (!layout.has_blocks()) return patterns;
  std::vector<char> touched(program.rows());
  for (int i = 0; i < program.rows(); ++i) touched[i] = program.b[i] != 0 ? 1 : 0;
  for (const int i : program.M.index) touched[i] = 1;
  for (int k = 0; k < layout.count(); ++k) {
    const int order = layout.cones()[k].order;
    if (layout.cones()[k].kind != Cone::Kind::psd || order < least_order) continue;
    const auto own = std::span(touched).subspan(layout.start(k), layout.size(k));
    const auto beside_diagonal = static_cast<double>(std::ranges::count(own, 1) - order);
    if (beside_diagonal <= kFullestPattern * (layout.size(k) - order))
      patterns[k] = std::make_shared<PsdPattern>(order, own, context);
  }
  return patterns;
}

}  // namespace rip2alm
