#include "rip2alm/cones/psd_schur.hpp"

#include <numbers>

#include "rip2alm/linalg/symmetric.hpp"

namespace rip2alm {
namespace {

constexpr double kWorkBetweenPolls = 3e7;  // some tens of milliseconds

RIP2ALM_VECTORISED void add_multiple(double factor, const double* __restrict from, int size,
                                     double* __restrict to) {
  for (int i = 0; i < size; ++i) to[i] += factor * from[i];
}

}  // namespace

struct PsdSchur::Workspace {
  std::vector<int> place;  // of each row of Mⱼ among its nonzero rows, or −1
  std::vector<int> used;
  Dense left, right, product;
};

PsdSchur::PsdSchur(const SparseView& rows, int first, int order) : order_(order) {
  std::vector<std::pair<int, Triplet>> found;
  for (int col = 0, at = first; col < order; ++col) {
    for (int row = col; row < order; ++row) {
      const double share = row == col ? 0.5 : 1 / std::numbers::sqrt2;
      rows.each(at++,
                [&](int j, double value) { found.push_back({j, {row, col, share * value}}); });
    }
  }
  std::ranges::stable_sort(found, {}, [](const auto& entry) { return entry.first; });
  std::vector<std::span<const std::pair<int, Triplet>>> groups;
  for (auto begin = found.begin(), end = begin; begin != found.end(); begin = end) {
    end = std::find_if(begin, found.end(), [&](const auto& e) { return e.first != begin->first; });
    groups.emplace_back(begin, end);
  }
  std::ranges::stable_sort(groups, std::greater(), [](auto group) { return group.size(); });
  for (const auto group : groups) {
    columns_.push_back(group[0].first);
    for (const auto& entry : group) entries_.push_back(entry.second);
    start_.push_back(std::ssize(entries_));
  }
  for (int j = 0; j < length(columns_); ++j) {
    const double count = length(entries(j));
    const double rank = std::min<double>(2 * count, order);
    work_ += count * order / 2 + std::min(work_by_entries(j, rank), work_by_product(j, rank));
  }
}

double PsdSchur::work_by_entries(int j, double rank) const {
  return 2 * rank * static_cast<double>(start_.back() - start_[j]);
}

double PsdSchur::work_by_product(int j, double rank) const {
  return square(order_) * (0.5 + 2 * kDenseFlopWork * rank) +
         2 * static_cast<double>(start_.back() - start_[j]);
}

/// Z Mⱼ S⁻¹ = left · rightᵀ, with a column in each for every nonzero row of Mⱼ. The later matrices,
/// which are sparser, need it either at a few entries, or at so many that it is formed whole.
void PsdSchur::assemble_column(int j, const PsdBarrier& barrier, Workspace& space,
                               double* out) const {
  space.used.clear();
  const auto add = [&](int row, int col, double value) {
    if (space.place[row] < 0) {
      space.place[row] = length(space.used);
      space.used.push_back(row);
      space.left.col(space.place[row]) = barrier.z().col(row);
      space.right.col(space.place[row]).setZero();
    }
    add_multiple(value, barrier.s_inverse().col(col).data(), order_,
                 &space.right(0, space.place[row]));
  };
  for (const auto [row, col, value] : entries(j)) {
    add(row, col, value);
    add(col, row, value);
  }
  for (const int row : space.used) space.place[row] = -1;

  const int rank = length(space.used);
  const auto fill = [&](auto both_ways) {
    for (int i = j; i < length(columns_); ++i) {
      double sum = 0;
      for (const auto [row, col, value] : entries(i)) sum += value * both_ways(row, col);
      out[i] = sum;
    }
  };
  if (work_by_product(j, rank) < work_by_entries(j, rank)) {
    space.product.resize(order_, order_);
    multiply_transposed(1, block(space.left.data(), order_, rank, order_),
                        block(space.right.data(), order_, rank, order_), 0, whole(space.product));
    fill([&](int row, int col) { return space.product(row, col) + space.product(col, row); });
    return;
  }
  fill([&](int row, int col) {
    double sum = 0;
    for (int k = 0; k < rank; ++k) {
      sum += space.left(row, k) * space.right(col, k) + space.left(col, k) * space.right(row, k);
    }
    return sum;
  });
}

void PsdSchur::assemble(const PsdBarrier& barrier, Dense& schur, Context& context) const {
  const int count = length(columns_);
  schur.resize(count, count);
  context.charge(work_);
  const int parts = context.parts_for(work_);
  std::vector<Workspace> spaces(parts);
  for (Workspace& space : spaces) {
    space.place.assign(order_, -1);
    space.left.resize(order_, order_);
    space.right.resize(order_, order_);
  }
  const int rounds = 1 + static_cast<int>(work_ / kWorkBetweenPolls);
  for (int round = 0; round < rounds;
       ++round) {  // columns are dealt out, since they differ in cost
    if (round > 0) context.poll();
    context.run(parts, [&](int part) {
      for (int j = round * parts + part; j < count; j += rounds * parts) {
        assemble_column(j, barrier, spaces[part], &schur(0, j));
      }
    });
  }
}

}  // namespace rip2alm
