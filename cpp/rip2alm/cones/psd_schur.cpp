#include "rip2alm/cones/psd_schur.hpp"

#include <numbers>

#include "rip2alm/linalg/symmetric.hpp"

namespace rip2alm {
namespace {

constexpr double kWorkPerGathered = 0.7;   // an entry of a product, in a long sum
constexpr double kDenseShare = 0.12;       // of nonzeros, from which a dense product is quicker
constexpr int kDenseBatch = 32;            // columns in one such product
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

PsdSchur::PsdSchur(const SparseView& rows, int first, int order, const PsdPattern* pattern)
    : order_(order) {
  std::vector<std::pair<int, Triplet>> found;
  const auto take = [&, at = first](int row, int col) mutable {
    const double share = row == col ? 0.5 : 1 / std::numbers::sqrt2;
    rows.each(at++, [&](int j, double value) { found.push_back({j, {row, col, share * value}}); });
  };
  each_entry(order, pattern, take);
  std::ranges::stable_sort(found, {}, [](const auto& entry) { return entry.first; });
  std::vector<std::span<const std::pair<int, Triplet>>> groups;
  for (auto begin = found.begin(), end = begin; begin != found.end(); begin = end) {
    end = std::find_if(begin, found.end(), [&](const auto& e) { return e.first != begin->first; });
    groups.emplace_back(begin, end);
  }
  std::ranges::stable_sort(groups, std::greater(), [](auto group) { return group.size(); });
  for (const auto group : groups) {
    columns_.push_back(group[0].first);
    for (const auto& [j, entry] : group) {
      entries_.push_back(entry);
      places_.push_back(entry.col * order + entry.row);
      values_.push_back(entry.value);
    }
    start_.push_back(std::ssize(entries_));
  }
  gather_dense_data();
  for (int j = 0; j < length(columns_); ++j) {
    const double count = length(entries(j));
    const double rank = std::min<double>(2 * count, order);
    most_rank_ = std::max(most_rank_, static_cast<int>(rank));
    work_ += count * order / 2 + std::min(work_by_entries(j, rank), work_by_product(j, rank));
  }
}

void PsdSchur::gather_dense_data() {
  if (columns_.empty() || length(entries(0)) < kLongColumn) return;
  int count = 0;
  while (count < length(columns_) && 2 * entries(count).size() >= entries(0).size()) ++count;
  union_.assign(places_.begin(), places_.begin() + start_[count]);
  std::ranges::sort(union_);
  union_.erase(std::ranges::unique(union_).begin(), union_.end());
  if (count < kDenseBatch ||
      static_cast<double>(start_[count]) < kDenseShare * count * length(union_))
    return;
  dense_.setZero(count, length(union_));
  for (int j = 0; j < count; ++j) {
    for (Offset p = start_[j]; p < start_[j + 1]; ++p)
      dense_(j, std::ranges::lower_bound(union_, places_[p]) - union_.begin()) = values_[p];
  }
}

double PsdSchur::work_by_entries(int j, double rank) const {
  return 2 * rank * static_cast<double>(start_.back() - start_[j]);
}

double PsdSchur::work_by_product(int j, double rank) const {
  const Offset sparse = std::max<Offset>(j, dense_.rows());
  return square(order_) * (0.5 + 2 * kDenseFlopWork * rank) +
         2 * kDenseFlopWork * static_cast<double>((sparse - j) * dense_.cols()) +
         kWorkPerGathered * static_cast<double>(start_.back() - start_[sparse]);
}

/// Z Mⱼ S⁻¹ = left · rightᵀ, with a column in each for every nonzero row of Mⱼ.
int PsdSchur::factor_column(int j, const PsdBarrier& barrier, Workspace& space) const {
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
  return length(space.used);
}

void PsdSchur::form_product(int rank, Workspace& space) const {
  space.product.resize(order_, order_);
  multiply_transposed(1, block(space.left.data(), order_, rank, order_),
                      block(space.right.data(), order_, rank, order_), 0, whole(space.product));
  add_transpose(space.product);
}

SparseView PsdSchur::by_places() const {
  return {order_ * order_, length(columns_), start_.data(), places_.data(), values_.data()};
}

/// The columns [begin, end), which are among those of `dense_`.
void PsdSchur::assemble_dense(const PsdBarrier& barrier, Workspace& space, int begin, int end,
                              Dense& schur) const {
  const int count = static_cast<int>(dense_.rows());
  Dense products(end - begin, dense_.cols());
  for (int j = begin; j < end; ++j) {
    form_product(factor_column(j, barrier, space), space);
    for (int k = 0; k < products.cols(); ++k) products(j - begin, k) = space.product(union_[k]);
    for (int i = count; i < schur.rows(); ++i)
      schur(i, j) = by_places().dot(i, space.product.data());
  }
  multiply_transposed(1, block(&dense_(begin, 0), count - begin, dense_.cols(), count),
                      whole(products), 0,
                      block(&schur(begin, begin), count - begin, end - begin, schur.rows()));
}

/// The later matrices, which are sparser, need Z Mⱼ S⁻¹ either at a few entries, or at so many that
/// it is formed whole.
void PsdSchur::assemble_column(int j, const PsdBarrier& barrier, Workspace& space,
                               double* out) const {
  const int rank = factor_column(j, barrier, space);
  if (work_by_product(j, rank) < work_by_entries(j, rank)) {
    form_product(rank, space);
    for (int i = j; i < length(columns_); ++i) out[i] = by_places().dot(i, space.product.data());
    return;
  }
  const double* left = space.left.data();
  const double* right = space.right.data();
  const auto fill = [&](auto count) {
    for (int i = j; i < length(columns_); ++i) {
      double sum = 0;
      for (const auto [row, col, value] : entries(i)) {
        double both_ways = 0;
        for (Offset at = 0; at < Offset{count} * order_; at += order_)
          both_ways += left[at + row] * right[at + col] + left[at + col] * right[at + row];
        sum += value * both_ways;
      }
      out[i] = sum;
    }
  };
  if (rank == 1) {
    fill(std::integral_constant<int, 1>());
  } else if (rank == 2) {
    fill(std::integral_constant<int, 2>());
  } else {
    fill(rank);
  }
}

void PsdSchur::assemble(const PsdBarrier& barrier, Dense& schur, Context& context) const {
  const int count = length(columns_);
  schur.resize(count, count);
  context.charge(work_);
  const int parts = context.parts_for(work_);
  std::vector<Workspace> spaces(parts);
  for (Workspace& space : spaces) {
    space.place.assign(order_, -1);
    space.left.resize(order_, most_rank_);
    space.right.resize(order_, most_rank_);
  }
  const int dense = static_cast<int>(dense_.rows());
  const int batches = (dense + kDenseBatch - 1) / kDenseBatch;
  const int rounds = 1 + static_cast<int>(work_ / kWorkBetweenPolls);
  for (int round = 0; round < rounds;
       ++round) {  // columns are dealt out, since they differ in cost
    if (round > 0) context.poll();
    context.run(parts, [&](int part) {
      for (int k = round * parts + part; k < batches + count - dense; k += rounds * parts) {
        if (const int j = k - batches + dense; k >= batches) {
          assemble_column(j, barrier, spaces[part], &schur(0, j));
        } else {
          assemble_dense(barrier, spaces[part], k * kDenseBatch,
                         std::min((k + 1) * kDenseBatch, dense), schur);
        }
      }
    });
  }
}

}  // namespace rip2alm
