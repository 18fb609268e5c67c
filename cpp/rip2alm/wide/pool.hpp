// The columns of a wide LP that are in memory, and what is known of all the others.
#pragma once

#include <optional>

#include "rip2alm/model/wide.hpp"

namespace rip2alm {

/// Holds the columns in use, those that pricing functions found, and for each row the listed ones
/// nearest to use. For each block it knows a score that no other column is below at the y of the
/// last refill, so a block needs no visit until y has moved that far.
class Pool {
 public:
  Pool(const WideProblem& problem, Stats& stats, Context& context);

  /// In the order of their ids.
  [[nodiscard]] const ColumnList& columns() const { return columns_; }
  /// The LP on those columns, until they change.
  [[nodiscard]] Problem restricted() const;
  /// How many listed columns it holds beside those in use.
  [[nodiscard]] Offset capacity() const { return Offset{per_row_} * problem_.rows(); }
  [[nodiscard]] bool has_pricing_functions() const;
  [[nodiscard]] bool holds_all() const { return (margin_.array() == kInf).all(); }

  /// The first pass.
  Census fill(const Vec& y);
  /// Scores are in these units from now on.
  void scale_rows(const Vec& row_scale);
  /// Whether no listed column beyond the pool can have a negative reduced cost at y.
  [[nodiscard]] bool covers(const Vec& y) const { return uncovered(y).empty(); }
  /// A pass over the blocks that are not covered, after which the pool holds the best columns for
  /// y, and the `pinned` ones. Returns the new place of each old column, or −1.
  std::vector<int> refill(const Vec& y, std::vector<char> pinned);

  enum class Reach : std::uint8_t { pricing_functions, uncovered, all };
  /// A pass that changes nothing, with the pricing functions too. It offers a few of the columns
  /// whose reduced cost is negative. With weight 0 it has to reach all.
  Offer probe(const Vec& y, double weight, Reach reach, const ErrorScale& error_scale);
  /// Takes what the last probe offered. Returns the new place of each old column.
  std::vector<int> add(const ColumnList& offered);

  /// The places of columns that it holds.
  [[nodiscard]] std::vector<int> places_of(const std::vector<ColumnId>& ids) const;
  /// A point over the pool's columns as one over those in use: where x or `ray` is not 0, or basic.
  [[nodiscard]] Point compress(const Point& point, const Vec& ray = {}) const;
  /// The reverse, for a point whose columns it holds.
  [[nodiscard]] Point expand(const Point& point) const;

 private:
  [[nodiscard]] double drift(const Vec& y) const;
  [[nodiscard]] std::vector<int> uncovered(const Vec& y) const;
  [[nodiscard]] PricingRequest request_for(const Vec& y) const;
  Offer pass(PricingRequest& request);
  std::vector<int> keep(std::vector<int> kept, int old_size);

  const WideProblem& problem_;
  Stats& stats_;
  Context& context_;
  int per_row_;
  ColumnList columns_;
  std::vector<double> zeros_;  // the lower bounds
  Vec row_scale_;
  Vec refilled_at_;  // y
  Vec margin_;
  Census census_;
};

}  // namespace rip2alm
