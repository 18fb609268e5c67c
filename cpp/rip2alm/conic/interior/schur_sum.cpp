#include "rip2alm/conic/interior/schur_sum.hpp"

#include <utility>

namespace rip2alm {

SchurSum::SchurSum(const SparseView& rows, const ConeLayout& layout,
                   const ProductBarrier& barrier) {
  for (int k = 0; k < layout.count() && layout.has_blocks(); ++k) {
    if (barrier.block(k) == nullptr) continue;
    PsdSchur schur(rows, layout.start(k), layout.cones()[k].order, layout.pattern(k));
    entries_ += square(length(schur.columns()));
    work_ += schur.work();
    const double factor = dense_factor_work(length(schur.columns()));
    largest_factor_work_ = std::max(largest_factor_work_, factor);
    factors_work_ += factor;
    blocks_.push_back({barrier.block(k), std::move(schur), {}, {}});
  }
}

void SchurSum::add_to(Dense& full, Context& context) {
  for (const Block& block : blocks_) {
    block.schur.assemble(*block.barrier, shared_, context);
    const std::vector<int>& place = block.schur.columns();
    for (int j = 0; j < length(place); ++j) {
      for (int i = j; i < length(place); ++i) {
        const auto [col, row] = std::minmax(place[i], place[j]);
        full(row, col) += shared_(i, j);
      }
    }
  }
}

Sparse SchurSum::uses(int order) const {
  std::vector<Triplet> all;
  for (int b = 0; b < length(blocks_); ++b) {
    for (double k = 0; const int j : blocks_[b].schur.columns()) all.push_back({b, j, k++});
  }
  return from_triplets(length(blocks_), order, all);
}

Sparse SchurSum::pattern(const SparseView& curvature, int order) const {
  const Sparse used = uses(order);
  Sparse sum(order);
  sum.reserve(order, static_cast<Offset>(entries_) + curvature.nonzeros());
  std::vector<int> seen(order, -1);
  for (int j = 0; j < order; ++j) {
    const auto meet = [&](int i, double) {
      if (std::exchange(seen[i], j) != j) sum.push(i, 1);
    };
    if (j < curvature.cols) curvature.each(j, meet);
    used.view().each(j, [&](int b, double) {
      for (const int i : blocks_[b].schur.columns()) meet(i, 0);
    });
    sum.close_column();
  }
  return transpose(sum.view());  // which puts the rows in order
}

void SchurSum::lay_out(const std::vector<int>& position, const SparseView& curvature, Sparse& sum) {
  const Sparse used = uses(sum.cols());
  for (Block& block : blocks_) {
    const int count = length(block.schur.columns());
    block.places.resize(packed_position(count, count, count));
  }
  std::vector<int> place(sum.cols());
  Offset read = 0;
  for (int j = 0, kept = 0; j < sum.cols(); ++j) {
    const auto is_read = [&](int i) { return position[i] >= position[j]; };
    for (; read < sum.start[j + 1]; ++read) {
      if (const int i = sum.index[read]; is_read(i)) sum.index[place[i] = kept++] = i;
    }
    sum.start[j + 1] = kept;
    if (j < curvature.cols) {
      curvature.each(j, [&](int i, double value) {
        if (is_read(i)) curvature_.emplace_back(place[i], value);
      });
    }
    used.view().each(j, [&](int b, double number) {
      const std::vector<int>& columns = blocks_[b].schur.columns();
      for (int k = 0; k < length(columns); ++k) {
        const auto [col, row] = std::minmax({k, static_cast<int>(number)});
        if (is_read(columns[k]))
          blocks_[b].places[packed_position(length(columns), row, col)] = place[columns[k]];
      }
    });
  }
  sum.index.resize(sum.start.back());
  sum.value.resize(sum.start.back());
}

void SchurSum::fill(Sparse& sum, Context& context) {
  context.share_out(length(blocks_), work_, [&](int b, Context& own) {
    blocks_[b].schur.assemble(*blocks_[b].barrier, blocks_[b].values, own);
  });
  context.charge(entries_ / 2);
  std::ranges::fill(sum.value, 0);
  for (const auto& [place, value] : curvature_) sum.value[place] = value;
  for (const Block& block : blocks_) {
    const int* place = block.places.data();
    for (int j = 0; j < block.values.cols(); ++j) {
      for (int i = j; i < block.values.rows(); ++i) sum.value[*place++] += block.values(i, j);
    }
  }
}

}  // namespace rip2alm
