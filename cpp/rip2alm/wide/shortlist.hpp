// The score of a column, and the choice of the best few for each row.
#pragma once

#include <utility>

#include "rip2alm/check/certificate.hpp"
#include "rip2alm/model/wide.hpp"
#include "rip2alm/qp/shortlists.hpp"

namespace rip2alm {

struct Price {
  double reduced_cost;  ///< negative only if rounding the column's entries cannot explain that
  double terms;
  double score;
};

/// The same sum in twice the precision, or 0 if only rounding of its `terms` makes it negative.
double precise_reduced_cost(const SparseView& a, int j, double cost, const double* y, double terms);

inline Price price_of(const SparseView& a, int j, double cost, const double* y,
                      const double* row_scale) {
  constexpr double kEmptyNorm = 1e-100;  // keeps the score of an empty column finite
  double sum = cost;
  double terms = std::abs(cost);
  double norm = kEmptyNorm;
  a.each(j, [&](int i, double value) {
    sum += value * y[i];
    terms += std::abs(value * y[i]);
    norm += std::abs(value) * row_scale[i];
  });
  if (std::abs(sum) < (kCertificateTolerance + kEpsilon * a.count(j)) * terms) {
    sum = precise_reduced_cost(a, j, cost, y, terms);
  }
  return {sum, terms, sum / norm};
}

/// The score, raised a little by chance and with its sign kept. Were ties broken by order, all rows
/// would choose among the first few blocks, and the pool would rarely hold a feasible point.
inline double rank_of(double score, ColumnId id) {
  constexpr std::uint64_t kOdd = 0xD6E8FEB86659FD93;  // a multiplier that mixes well
  constexpr double kJitter = 1e-12;                   // of the score: just beyond its rounding
  constexpr double kJitterAtZero = 1e-200;
  std::uint64_t bits = static_cast<std::uint64_t>(id) * kOdd;
  bits = (bits ^ (bits >> kPositionBits)) * kOdd;
  const double chance = static_cast<double>(bits >> kPositionBits) * 0x1p-32;
  return score + chance * (score == 0 ? kJitterAtZero : kJitter * std::abs(score));
}

inline int shortlist_row(const SparseView& a, int j, ColumnId id) {
  return competing_row(a, j, static_cast<std::uint32_t>(id + block_of(id)));
}

/// Returns whether the column is among the best of its row so far.
inline bool enter(Shortlists& lists, int row, double score, ColumnId id) {
  return score < lists.bar()[row] && lists.enter(row, rank_of(score, id), 0);
}

/// Whether a column that entered is still among them.
inline bool holds(const Shortlists& lists, int row, double score, ColumnId id) {
  return rank_of(score, id) <= lists.bar()[row];
}

struct Selection {
  std::vector<int> kept;  ///< rising
  Vec bar;                ///< the rank to beat in each row; infinite if the row has room
  Vec margin;             ///< for every block, the least score that is not kept
};

/// Keeps the best `per_row` columns of each row, the `pinned` ones, and those of pricing functions.
Selection shortlist(const ColumnList& columns, const PricingRequest& request,
                    const std::vector<char>& pinned);

/// In place; `places` rise.
void keep_only(ColumnList& columns, const std::vector<int>& places);
ColumnList select(const ColumnList& columns, const std::vector<int>& places);
void append(ColumnList& columns, const ColumnList& more);

}  // namespace rip2alm
