#include "rip2alm/linalg/newton_system.hpp"

#include <stdexcept>
#include <utility>

namespace rip2alm {
namespace {

constexpr int kRecentSolves = 10;    // a column stays in the pattern this long after it was active
constexpr int kPcgStepLimit = 2000;  // by then a rough direction serves better than more steps
constexpr int kFewestWorthTrying = 10;     // PCG steps; an old factor seldom converges in fewer
constexpr int kFewestOnTheDiagonal = 30;   // the same for the far weaker diagonal
constexpr double kSweepsPerAnalysis = 60;  // what an analysis costs, in passes over the matrix
constexpr double kCheapFactor = 2e4;       // work that no new plan could save enough of
constexpr double kShrunk = 0.7;   // active columns must fall or rise by these factors before
constexpr double kGrown = 1.5;    // another kind of plan is likely to win
constexpr double kDearPlan = 10;  // analyses that one factor would pay for, so a new one is cheap
constexpr double kProductsPerPreconditioner = 100;  // the PCG steps that a factor may hope to save
constexpr double kFreePreconditioner = 1e7;         // work that is lost beside the user's callbacks

/// The cost model of one PCG step: its vector operations, and a product with the active columns.
double product_work(const NormalMatrix& h, const std::vector<int>& active) {
  Offset nonzeros = 0;
  for (const int j : active) nonzeros += h.columns.count(j);
  return 4.0 * h.size() + h.base.sweep_work() + 1.5 * static_cast<double>(nonzeros) +
         3.0 * length(active);
}

}  // namespace

void NewtonSystem::attach(LinearSolver choice, LinearCounts& counts, Context& context) {
  choice_ = choice;
  solver_.attach(counts, context);
  context_ = &context;
}

/// The first step of every public method.
void NewtonSystem::observe(const NormalMatrix& h) {
  const bool resized = std::exchange(size_, h.size()) != h.size();
  const bool other_base = base_.follow(h.base);
  if (!columns_.follow(h.columns) && !other_base && !resized) return;
  if (resized) solver_.forget_factor();
  solver_.forget_plan();
  last_active_.clear();
  refused_limit_ = 0;
}

void NewtonSystem::adopt(const NormalMatrix& h, FactorPlan plan, const std::vector<int>& columns) {
  planned_count_ = length(columns);
  factor_work_ = plan.factor_work();
  analysis_work_ = plan.analysis_work;
  solver_.adopt(h, std::move(plan), columns);
}

double NewtonSystem::plan_for_all(const NormalMatrix& h, double work_limit) {
  observe(h);
  return plan_all(h, work_limit);
}

double NewtonSystem::plan_all(const NormalMatrix& h, double work_limit) {
  tried_all_ = true;
  if (solver_.plan() == nullptr || planned_count_ < h.columns.cols) {
    if (work_limit <= refused_limit_) return kInf;
    const std::vector<int> columns = first_numbers(h.columns.cols);
    auto plan = plan_factor(h, columns, work_limit, nullptr, *context_, least_folded_);
    if (!plan) {
      refused_limit_ = work_limit;
      return kInf;
    }
    adopt(h, std::move(*plan), columns);
  }
  return factor_work_;
}

bool NewtonSystem::plan_serves(const std::vector<int>& active) const {
  if (!solver_.plan_covers(active)) return false;
  const FactorPlan& plan = *solver_.plan();
  const bool dear = plan.factor_work() > std::max(plan.analysis_work, kCheapFactor);
  const bool oversized = 2 * length(active) < planned_count_ &&
                         (active_at_search_ == 0 || length(active) < kShrunk * active_at_search_);
  return !(dear && oversized);
}

bool NewtonSystem::replan(const NormalMatrix& h, const std::vector<int>& active) {
  if (!planning_.due()) return false;
  std::vector<int> columns = active;
  if (!last_active_.empty() && factor_work_ <= analysis_work_) {
    columns.clear();
    for (int j = 0; j < h.columns.cols; ++j) {
      if (h.weight[j] != 0 || last_active_[j] > solves_ - kRecentSolves) columns.push_back(j);
    }
  }
  const double change = (length(active) + 1.0) / (active_at_search_ + 1.0);
  const bool search = solver_.last_used() == nullptr || change < kShrunk || change > kGrown;
  if (search) active_at_search_ = length(active);
  auto plan = plan_factor(h, columns, kInf, search ? nullptr : solver_.last_used(), *context_);
  if (plan) adopt(h, std::move(*plan), columns);
  return planning_.record(plan.has_value());
}

void NewtonSystem::factor(const NormalMatrix& h) {
  observe(h);
  if (!plan_and_factor(h)) throw NoMemoryForFactor();
}

bool NewtonSystem::plan_and_factor(const NormalMatrix& h) {
  const std::vector<int> active = h.active_columns();
  if (!plan_serves(active) && !replan(h, active)) return false;
  solver_.factor(h);
  return true;
}

std::function<void(Vec&)> NewtonSystem::preconditioner_for(const NormalMatrix& h) {
  observe(h);
  if (choice_ != LinearSolver::pcg && planning_.due() &&
      planning_.record(
          plan_all(h, kProductsPerPreconditioner * product_work(h, h.active_columns()) +
                          kFreePreconditioner) < kInf) &&
      plan_and_factor(h)) {
    return [this](Vec& v) { solver_.apply_factor(v); };
  }
  return [diagonal = h.whole_diagonal()](Vec& v) { v.array() /= diagonal.array(); };
}

/// Spends up to a share of a new factor's work on PCG: with the diagonal, then with the old factor.
bool NewtonSystem::solve_without_factoring(const NormalMatrix& h, const Vec& rhs, double tolerance,
                                           Vec& d) {
  const std::vector<int> active = h.active_columns();
  // A dear plan for far more columns says little of what a factor would cost now.
  const bool outdated =
      factor_work_ > kDearPlan * analysis_work_ && length(active) < planned_count_ / 2;
  if ((factor_work_ == 0 || outdated) && !replan(h, active)) return false;
  const double fresh = factor_work_ + (plan_serves(active) ? 0 : analysis_work_);
  const double product = product_work(h, active);
  const auto affordable = [&](double step_work) {
    return static_cast<int>(std::min<double>(fresh / step_work, kPcgStepLimit));
  };
  const int plain = affordable(product);
  if (plain >= kFewestOnTheDiagonal && diagonal_.due() &&
      diagonal_.record(solver_.solve_with_diagonal(h, rhs, tolerance, plain, d))) {
    return true;
  }
  if (!solver_.factored()) return false;
  const int reused = affordable(2 * (product + solver_.solve_work()));
  return reused >= kFewestWorthTrying && stale_.due() &&
         stale_.record(solver_.refine(h, rhs, tolerance, reused, d));
}

void NewtonSystem::solve(const NormalMatrix& h, const Vec& rhs, double tolerance, Vec& d) {
  observe(h);
  if (choice_ == LinearSolver::pcg) {
    solver_.solve_with_diagonal(h, rhs, tolerance, kPcgStepLimit, d);
    return;
  }
  // Where a factor for all columns costs less than an analysis, one analysis serves every step.
  if (!tried_all_ && !is_wide(h.columns.cols, h.size())) {
    plan_all(h, kSweepsPerAnalysis * (h.columns.sweep_work() + h.base.sweep_work()));
    active_at_search_ = 1;
  }
  tried_all_ = true;
  ++solves_;
  last_active_.resize(h.columns.cols, -kRecentSolves);
  for (int j = 0; j < h.columns.cols; ++j)
    last_active_[j] = h.weight[j] != 0 ? solves_ : last_active_[j];
  if (choice_ == LinearSolver::automatic && solve_without_factoring(h, rhs, tolerance, d)) return;
  if (plan_and_factor(h)) {
    solver_.refine(h, rhs, tolerance, NormalSolver::kRefinementSteps, d);
  } else if (choice_ == LinearSolver::cholesky) {
    throw NoMemoryForFactor();
  } else {
    solver_.solve_with_diagonal(h, rhs, tolerance, kPcgStepLimit, d);
  }
}

}  // namespace rip2alm
