// An LP whose columns are not in memory, and what a pass over them is asked and answers.
#pragma once

#include <functional>

#include "rip2alm/model/problem.hpp"
#include "rip2alm/model/result.hpp"

namespace rip2alm {

inline constexpr unsigned kPositionBits = 32;
inline constexpr ColumnId kPositions = std::uint64_t{1} << kPositionBits;

inline ColumnId column_id(int block, int position) { return block * kPositions + position; }
inline int block_of(ColumnId id) { return static_cast<int>(id / kPositions); }

/// Borrowed columns, each with the lower bound 0. `upper` is empty if none has an upper bound.
struct ColumnBlock {
  SparseView A;
  Values c, upper;
};

/// Owned columns with the costs that are minimised.
struct ColumnList {
  Sparse A;
  std::vector<double> c, upper;
  std::vector<ColumnId> ids;

  [[nodiscard]] int size() const { return length(ids); }
  void reserve(Offset columns, Offset nonzeros) {
    A.reserve(columns, nonzeros);
    c.reserve(columns);
    upper.reserve(columns);
    ids.reserve(columns);
  }
  void append(const SparseView& a, int j, double cost, double bound, ColumnId id) {
    A.append(a, j);
    c.push_back(cost);
    upper.push_back(bound);
    ids.push_back(id);
  }
};

/// A column's score is its reduced cost, weight · c_j + a_jᵀy, over Σ_i |a_ij| row_scale_i. So no
/// score changes by more than max_i |Δy_i| / row_scale_i when y moves.
struct PricingRequest {
  Vec y;
  double weight = 1;  ///< or 0, when y is a Farkas vector
  Vec row_scale;
  std::vector<int> blocks;     ///< those to visit, rising
  std::vector<char> listed;    ///< for every block: false for a pricing function
  std::vector<ColumnId> held;  ///< rising; the solver has these, and they are passed over
  int per_row = 1;             ///< the most listed columns that a row's shortlist may bring,
  Vec bar;                     ///< and for each row the score that they must be below
  ErrorScale error_scale;
  bool census = false;  ///< whether one is wanted
  double seconds_left = kInf;
};

/// Totals over the listed columns, from which units are chosen.
struct Census {
  Vec row_entries;
  double columns = 0;
};

struct Offer {
  ColumnList columns;
  Vec margin;  ///< for every block, the least score of a column that is neither held nor offered
  Violations violations;  ///< of all columns that are not held, the offered ones too
  Census census;
  /// A pricing function may answer with a column whose reduced cost is a rounded 0, or that is
  /// held. It then hides any column in much smaller units. These are its terms, or else 0.
  double masking_terms = 0;

  /// Takes all but the columns from the offer for other blocks.
  void add_totals(const Offer& other) {
    margin = margin.cwiseMin(other.margin);
    violations.count += other.violations.count;
    violations.error = std::max(violations.error, other.violations.error);
    violations.support += other.violations.support;
    masking_terms = std::max(masking_terms, other.masking_terms);
    census.row_entries += other.census.row_entries;
    census.columns += other.census.columns;
  }
};

/// min cᵀx + offset  subject to  row_lower ≤ Ax ≤ row_upper,  0 ≤ x ≤ upper,  over blocks of
/// columns.
struct WideProblem {
  Values row_lower, row_upper;
  double offset = 0;
  std::vector<char> listed;  ///< for every block: false for a pricing function
  /// One pass, which a Scan on each machine carries out. It may throw Interrupted.
  std::function<Offer(const PricingRequest&)> price;

  [[nodiscard]] int rows() const { return length(row_lower); }
};

}  // namespace rip2alm
