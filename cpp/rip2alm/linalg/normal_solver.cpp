#include "rip2alm/linalg/normal_solver.hpp"

#include <utility>

#include "rip2alm/linalg/pcg.hpp"

namespace rip2alm {

void NormalSolver::attach(LinearCounts& counts, Context& context) {
  counts_ = &counts;
  context_ = &context;
}

void NormalSolver::adopt(const NormalMatrix& h, FactorPlan plan, const std::vector<int>& columns) {
  ++counts_->analyses;
  planned_.assign(h.columns.cols + 1, 0);
  for (const int j : columns) planned_[j] = 1;
  pending_ = std::move(plan);
}

void NormalSolver::forget_plan() {
  planned_.clear();
  pending_.reset();
}

void NormalSolver::forget_factor() {
  forget_plan();
  factor_.reset();
  factored_ = false;
}

const FactorPlan* NormalSolver::plan() const {
  if (planned_.empty()) return nullptr;
  return pending_ ? &*pending_ : &factor_->plan();
}

bool NormalSolver::plan_covers(const std::vector<int>& columns) const {
  if (plan() == nullptr) return false;
  return plan()->dense || std::ranges::all_of(columns, [&](int j) { return planned_[j] != 0; });
}

void NormalSolver::factor(const NormalMatrix& h) {
  factored_ = false;
  if (pending_) {
    const std::vector<char> planned = std::exchange(planned_, {});  // void if this is interrupted
    FactorPlan plan = std::move(*pending_);
    pending_.reset();
    if (!(factor_ && factor_->plan().dense && plan.dense)) {
      factor_.reset();
      factor_ = std::make_unique<NormalFactor>(h, std::move(plan), *context_);
    }
    planned_ = planned;
  }
  counts_->repaired_pivots += factor_->factor(h, *context_);
  ++counts_->factorizations;
  factored_ = true;
}

bool NormalSolver::refine(const NormalMatrix& h, const Vec& rhs, double tolerance, int max_steps,
                          Vec& d) const {
  const PcgOutcome outcome =
      pcg([&](const Vec& v, Vec& out) { h.multiply(v, out, *context_); },
          [&](Vec& v) { apply_factor(v); }, rhs, tolerance, max_steps, d, *context_);
  counts_->pcg_steps += max_steps > kRefinementSteps ? outcome.steps : 0;
  return outcome.converged;
}

bool NormalSolver::solve_with_diagonal(const NormalMatrix& h, const Vec& rhs, double tolerance,
                                       int max_steps, Vec& d) const {
  const Compacted compact(h);
  const Vec inverse = compact.matrix.whole_diagonal().cwiseInverse();
  const PcgOutcome outcome =
      pcg([&](const Vec& v, Vec& out) { compact.matrix.multiply(v, out, *context_); },
          [&](Vec& v) { v.array() *= inverse.array(); }, rhs, tolerance, max_steps, d, *context_);
  counts_->pcg_steps += outcome.steps;
  return outcome.converged;
}

}  // namespace rip2alm
