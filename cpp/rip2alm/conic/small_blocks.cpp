#include "rip2alm/conic/small_blocks.hpp"

#include <numbers>
#include <utility>

namespace rip2alm {
namespace {

bool is_small_block(const Cone& cone) { return cone.kind == Cone::Kind::psd && cone.order <= 2; }

}  // namespace

bool SmallBlocks::applies(const ConeLayout& layout) {
  return std::ranges::any_of(layout.cones(), is_small_block);
}

SmallBlocks::SmallBlocks(ConeProgram& program) {
  const ConeLayout& layout = program.layout;
  std::vector<Cone> cones;
  std::vector<int> partner(program.rows(), -1);
  for (int k = 0; k < layout.count(); ++k) {
    const Cone& cone = layout.cones()[k];
    if (!is_small_block(cone)) {
      cones.push_back(cone);
    } else if (const int first = layout.start(k); cone.order == 2) {
      cones.push_back({Cone::Kind::second_order, 3});
      firsts_.push_back(first);
      partner[partner[first] = first + 2] = first;
    } else if (!cones.empty() && cones.back().kind == Cone::Kind::nonnegative) {
      ++cones.back().order;
    } else {
      cones.push_back({Cone::Kind::nonnegative, 1});
    }
  }
  std::vector<Triplet> entries;
  for (int j = 0; j < program.cols(); ++j) {
    program.M.view().each(j, [&](int i, double value) {
      const double share = partner[i] < 0 ? value : value / std::numbers::sqrt2;
      entries.push_back({i, j, partner[i] >= 0 && partner[i] < i ? -share : share});
      if (partner[i] >= 0) entries.push_back({partner[i], j, share});
    });
  }
  program.M = from_triplets(program.rows(), program.cols(), entries);
  reflect(program.b);
  program.layout = ConeLayout(layout.zeros(), std::move(cones));
}

void SmallBlocks::reflect(Vec& v) const {
  for (const int i : firsts_) {
    std::tie(v[i], v[i + 2]) =
        std::pair((v[i] + v[i + 2]) / std::numbers::sqrt2, (v[i] - v[i + 2]) / std::numbers::sqrt2);
  }
}

void SmallBlocks::restore(ConeIterate& at, Affine /*kind*/) const { reduce(at); }

bool SmallBlocks::reduce(ConeIterate& at) const {
  reflect(at.s);
  reflect(at.z);
  return true;
}

}  // namespace rip2alm
