// The columns near activity, and the pass that prices all the others.
#pragma once

#include "rip2alm/qp/column_source.hpp"

namespace rip2alm {

/// A column outside the set has its multiplier at a bound, and is assumed to stay there.
class WorkingSet {
 public:
  /// Starts from the columns whose multipliers are not at a bound.
  WorkingSet(const ColumnSource& source, const Vec& p, Context& context);

  /// Whether a form has enough columns for each row for a working set to pay.
  static bool suits(const BoxForm& form);

  /// The members' columns, with the others moved into the right-hand side.
  [[nodiscard]] const BoxForm& part() const { return part_; }
  [[nodiscard]] const std::vector<int>& members() const { return members_; }

  struct Pricing {
    std::vector<int> nearest;  ///< for each row, the few outside columns nearest to activity
    Offset violated = 0;       ///< outside columns that would leave their bound
    Offset violated_nearest = 0;
  };
  /// Columns whose reduced cost is more than `radius` from activity are passed over.
  [[nodiscard]] Pricing price(const Vec& u, const Vec& p, double radius) const;

  /// Keeps the members at the given places, in order, and appends the new columns.
  void change(const std::vector<int>& kept_places, const std::vector<int>& added, const Vec& p);
  /// Follows the source's columns to their new places, over which p is.
  void renumber(const std::vector<int>& places, const Vec& p);

 private:
  const ColumnSource& source_;
  Context& context_;
  BoxForm part_;
  Sparse spare_;  // the previous columns, whose memory the next ones reuse
  std::vector<int> members_;
  std::vector<signed char> side_;  // +1 outside at its lower bound, −1 at its upper; otherwise 0
};

}  // namespace rip2alm
