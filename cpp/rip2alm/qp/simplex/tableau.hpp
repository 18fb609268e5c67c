// A point with a basis, and the ratio tests and pivots that crossover and simplex steps share.
#pragma once

#include "rip2alm/qp/simplex/basis_matrix.hpp"

namespace rip2alm {

/// Values and bounds are kept in twice the precision, and steps see only their differences. So each
/// step works on the problem shifted to the present point, with all its digits spent on what is
/// left to do.
struct Tableau {
  /// Pivots are added to `count`.
  Tableau(const StandardForm& of, Context& work, Offset& count);

  const StandardForm& form;
  Context& context;
  Offset& pivots;
  BasisMatrix basis;
  Precise lower, upper, cost;    ///< the form's, unless they are shifted against degeneracy
  Precise x;                     ///< a nonbasic variable may lie between its bounds
  Vec d;                         ///< the reduced costs
  Vec primal_noise, dual_noise;  ///< by variable: a violation this small is none
  double primal_tolerance = 0;   ///< what steps may leave for later
  double dual_tolerance = 0;

  /// How far variable j can move up (direction 1) or down (−1); negative beyond the bound.
  [[nodiscard]] double room(int j, double direction) const {
    return direction > 0 ? difference(upper[j], x[j]) : difference(x[j], lower[j]);
  }
  [[nodiscard]] double primal_violation(int j) const { return -std::min(room(j, 1), room(j, -1)); }
  /// Of a nonbasic variable: its reduced cost's size, if it can move the way that pays.
  [[nodiscard]] double dual_violation(int j) const {
    return d[j] != 0 && room(j, -d[j]) > 0 ? std::abs(d[j]) : 0;
  }
  [[nodiscard]] double primal_slack(int j) const {
    return std::max(primal_tolerance, primal_noise[j]);
  }
  [[nodiscard]] double dual_slack(int j) const { return std::max(dual_tolerance, dual_noise[j]); }

  /// Those that the LU refuses stay where they are, as far as their bounds allow.
  void factor(const std::vector<int>& candidates, double rank_tolerance);
  void refactor();
  /// The basic variables, the reduced costs and their noise, from the nonbasic variables and costs.
  void recompute();
  /// Takes back all shifts. Returns whether there were any.
  bool unshift();

  struct Blocker {
    int index = -1;  ///< a position or a variable; −1 if the step reaches its limit
    double step = 0;
    double pivot = 0;
  };
  /// Harris's tests: of all that block within the tolerance, the largest pivot. Entries up to
  /// `smallest` are passed over.
  ///
  /// The basic variable that stops a nonbasic one with this column from moving in `direction`.
  [[nodiscard]] Blocker primal_ratio(const SparseVector& column, double direction, double limit,
                                     double smallest) const;
  /// The nonbasic variable that stops d ← d − step · direction · row. While `slope` lasts, boxed
  /// variables are passed instead, and listed in `flips` with their moves to the other bound.
  Blocker dual_ratio(const SparseVector& row, double direction, double limit, double smallest,
                     double slope, SparseVector& flips);

  /// Moves nonbasic variable j, and the basic ones with it.
  void move(int j, const SparseVector& column, double change);
  void move_duals(const SparseVector& row, int basic, double change);
  /// Returns false if the basis needs `refactor` now.
  bool exchange(int position, int entering, double pivot);

 private:
  struct Candidate {
    int variable;
    double pivot;
    double distance;  // of its reduced cost from the wrong sign
    double move;      // to its other bound
  };
  std::vector<Candidate> candidates_;
};

}  // namespace rip2alm
