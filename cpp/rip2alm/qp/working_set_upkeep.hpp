// When a subproblem's working set is priced, and which columns enter and leave it.
#pragma once

#include "rip2alm/qp/working_set.hpp"

namespace rip2alm {

/// A subproblem's state over the columns that it sees.
struct ColumnState {
  Vec centre;        ///< p_k
  Vec p;             ///< the trial multipliers
  Vec reduced_cost;  ///< cost − Mᵀu
};

class WorkingSetUpkeep {
 public:
  /// Whether a working set pays from these multipliers on.
  static bool pays(const BoxForm& form, const Vec& p);
  /// `centre` is p_k over the columns in memory.
  WorkingSetUpkeep(ColumnSource& source, Vec centre, Stats& stats, Context& context);

  [[nodiscard]] const BoxForm& part() const { return set_.part(); }
  [[nodiscard]] Vec centre_of_members() const { return centre_(set_.members()); }
  void begin_subproblem() { pricings_ = 0; }
  void accept(const ColumnState& columns) { centre_(set_.members()) = columns.p; }

  /// Whether enough work has gone into the members to look at the others again.
  [[nodiscard]] bool due() const;
  struct Outcome {
    bool changed;   ///< the members are others, and `columns` is over them, with p at the centre
    bool complete;  ///< no column outside would leave its bound
  };
  /// Swaps distant members for the nearest columns outside, if any of those is violated, if the
  /// set would shrink much, or if `forced`.
  Outcome price(const Vec& u, ColumnState& columns, bool forced);
  /// Has the source bring in what u needs. Returns whether there are new columns to price.
  bool refill(const Vec& u, const ColumnState& columns);

  /// Calls use(p) with the trial multipliers of all columns in memory.
  void with_all(const ColumnState& columns, const std::function<void(const Vec&)>& use);
  /// Values of the members, among zeros for all other columns.
  [[nodiscard]] Vec spread(const Vec& values) const;

 private:
  std::pair<std::vector<int>, double> near_columns(const ColumnState& columns);
  void change(const std::vector<int>& kept_places, const std::vector<int>& added, const Vec& u,
              ColumnState& columns);

  ColumnSource& source_;
  Stats& stats_;
  Context& context_;
  Vec centre_;
  WorkingSet set_;
  int pricings_ = 0;      // in this subproblem
  double priced_at_ = 0;  // the work count
};

}  // namespace rip2alm
