// The rules of presolve. Each file holds a family of them, beside their inverses.
#pragma once

#include "rip2alm/presolve/editable_problem.hpp"
#include "rip2alm/presolve/postsolve.hpp"

namespace rip2alm {

/// What every rule works on.
class Reducer {
 public:
  Reducer(const Problem& original, const ConeRows& cones, PostsolveStack& stack, Context& context);

  /// Whether rules may go on: there is no certificate yet, and work is left.
  bool proceeds();
  /// Copies for an inverse to keep, without the entry at `skip`.
  Coefficients keep_row(int i, int skip = -1);
  Coefficients keep_column(int j, int skip = -1);

  EditableProblem problem;
  PostsolveStack& postsolve;
  std::vector<Coefficient> farkas, ray;  ///< of the problem as it now is

 private:
  Context& context_;
  double work_limit_;
  int asked_ = 0;
  std::vector<Coefficient> line_;
};

/// Whether `bound` on side `sign` adds nothing to `other`, but for rounding.
inline bool is_implied(double bound, double other, int sign) {
  constexpr double kRounding = 1e-13;  // of a quotient of short sums
  return std::isinf(bound) || sign * (other - bound) <= kRounding * std::abs(bound);
}

// rows.cpp
/// Empty, singleton, redundant and forcing rows, and rows that cannot be met.
void reduce_row(Reducer& r, int i);
/// Gives column j the bounds that row i implies for it, where they are tighter.
void tighten_bounds(Reducer& r, int i, int j, double a);
/// Rows that are redundant under the bounds that other rows imply.
void remove_implied_rows(Reducer& r);

// columns.cpp
void fix_column(Reducer& r, int j, double value);
/// Fixed and empty columns, those that no row keeps from their best value, and rays.
void reduce_column(Reducer& r, int j);
/// Singleton columns without a cost become part of their row's range.
void remove_slacks(Reducer& r);

// dominance.cpp
/// Columns whose reduced cost has one sign, by the bounds that other columns put on y.
void fix_dominated_columns(Reducer& r);
/// Inequalities whose multiplier has one sign, for the same reason, become equations.
void find_binding_rows(Reducer& r);
/// Makes an equation of the row that alone stops column j, which gains from moving towards `sign`.
void bind_only_lock(Reducer& r, int j, int sign);

// substitution.cpp
void substitute_doubleton(Reducer& r, int i);
/// Columns whose bounds are implied, where that adds few entries.
void substitute_free_columns(Reducer& r);

// parallel.cpp
void merge_parallel_rows(Reducer& r);
void merge_parallel_columns(Reducer& r);

}  // namespace rip2alm
