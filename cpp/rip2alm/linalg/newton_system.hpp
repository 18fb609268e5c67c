// Chooses how to solve each of a sequence of Newton systems, by the work that it predicts.
#pragma once

#include "rip2alm/base/backoff.hpp"
#include "rip2alm/linalg/normal_solver.hpp"
#include "rip2alm/linalg/pattern.hpp"

namespace rip2alm {

/// It may be given any matrix at any time: each call compares the pattern with the one that its
/// plans were made for, and a factor takes its values from the matrix in hand.
class NewtonSystem {
 public:
  /// Must be called before each solve's first use; both arguments have to outlive that solve.
  void attach(LinearSolver choice, LinearCounts& counts, Context& context);

  /// Sets d ≈ H⁻¹ rhs with a residual of norm `tolerance`, or as near as is affordable.
  void solve(const NormalMatrix& h, const Vec& rhs, double tolerance, Vec& d);

  /// An approximate inverse of h, applied in place: its factor if that is cheap, else its diagonal.
  std::function<void(Vec&)> preconditioner_for(const NormalMatrix& h);

  /// Plans for all columns being active. Returns the work of one factorisation, or infinity if that
  /// exceeds `work_limit` or the memory.
  double plan_for_all(const NormalMatrix& h, double work_limit);
  /// Later plans put no column in the border that is this short. Folding costs more, but is
  /// stabler.
  void fold_at_least(int length) { least_folded_ = length; }
  /// Throws NoMemoryForFactor rather than leave an older factor in its place.
  void factor(const NormalMatrix& h);
  /// For a caller that drives the factor itself.
  [[nodiscard]] const NormalSolver& solver() const { return solver_; }

 private:
  void observe(const NormalMatrix& h);
  double plan_all(const NormalMatrix& h, double work_limit);
  bool plan_and_factor(const NormalMatrix& h);
  bool solve_without_factoring(const NormalMatrix& h, const Vec& rhs, double tolerance, Vec& d);
  [[nodiscard]] bool plan_serves(const std::vector<int>& active) const;
  bool replan(const NormalMatrix& h, const std::vector<int>& active);
  void adopt(const NormalMatrix& h, FactorPlan plan, const std::vector<int>& columns);

  LinearSolver choice_ = LinearSolver::automatic;
  Context* context_ = nullptr;
  NormalSolver solver_;
  int least_folded_ = 0;
  int size_ = -1;
  Pattern base_, columns_;
  bool tried_all_ = false;
  double refused_limit_ = 0;
  double factor_work_ = 0;  // of the last plan; 0 before the first
  double analysis_work_ = 0;
  std::vector<int> last_active_;  // by column, the last solve in which it was active
  int solves_ = 0;
  int planned_count_ = 0;
  int active_at_search_ = 0;  // when all kinds of plan were last compared
  Backoff diagonal_, stale_, planning_;
};

}  // namespace rip2alm
