// Solves with a NormalMatrix, by a factor or by PCG. It does as it is told, and chooses nothing.
#pragma once

#include "rip2alm/linalg/linear_solver.hpp"
#include "rip2alm/linalg/normal_factor.hpp"

namespace rip2alm {

class NormalSolver {
 public:
  /// Must be called before each solve's first use; both arguments have to outlive that solve.
  void attach(LinearCounts& counts, Context& context);

  /// Later factors follow this plan, which was made for the given columns of h.
  void adopt(const NormalMatrix& h, FactorPlan plan, const std::vector<int>& columns);
  /// The plan is void. The last factor may still precondition.
  void forget_plan();
  void forget_factor();
  /// Null if there is none.
  [[nodiscard]] const FactorPlan* plan() const;
  [[nodiscard]] bool plan_covers(const std::vector<int>& columns) const;
  /// The plan of the last factor, void or not; null before the first.
  [[nodiscard]] const FactorPlan* last_used() const { return factor_ ? &factor_->plan() : nullptr; }

  /// The plan must cover the active columns of h.
  void factor(const NormalMatrix& h);
  [[nodiscard]] bool factored() const { return factored_; }
  void apply_factor(Vec& v) const { factor_->solve(v, *context_); }
  [[nodiscard]] double solve_work() const { return factor_->plan().elimination.solve_work(); }

  /// PCG on the factor as it is, or on the diagonal. Each returns whether the tolerance was met.
  bool refine(const NormalMatrix& h, const Vec& rhs, double tolerance, int max_steps, Vec& d) const;
  bool solve_with_diagonal(const NormalMatrix& h, const Vec& rhs, double tolerance, int max_steps,
                           Vec& d) const;

  /// Enough to mend a fresh factor's rounding. So few steps are not counted as PCG.
  static constexpr int kRefinementSteps = 8;

 private:
  LinearCounts* counts_ = nullptr;
  Context* context_ = nullptr;
  std::optional<FactorPlan> pending_;  // planned, and not yet allocated
  std::unique_ptr<NormalFactor> factor_;
  bool factored_ = false;
  std::vector<char> planned_;  // by column; empty if there is no plan
};

}  // namespace rip2alm
