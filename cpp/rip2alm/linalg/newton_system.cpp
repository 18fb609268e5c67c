#include "rip2alm/linalg/newton_system.hpp"

#include <numeric>
#include <stdexcept>
#include <utility>

#include "rip2alm/linalg/pcg.hpp"

namespace rip2alm {
namespace {

constexpr int kRecentSolves = 10;  // a column stays in the pattern this long after it was active
constexpr int kRefinementSteps = 8;
constexpr int kPcgStepLimit = 2000;
constexpr int kFewestWorthTrying = 10;
constexpr double kSweepsPerAnalysis = 60;

std::vector<int> all_columns(const NormalMatrix& h) {
  std::vector<int> columns(h.columns.cols);
  std::iota(columns.begin(), columns.end(), 0);
  return columns;
}

/// The same matrix without its inactive columns, for many products in a row.
struct Compacted {
  explicit Compacted(const NormalMatrix& h)
      : columns(h.size()), matrix{h.base, h.diagonal, {}, {}} {
    const std::vector<int> active = h.active_columns();
    for (const int j : active) columns.append(h.columns, j);
    matrix.columns = columns.view();
    matrix.weight = h.weight(active);
  }
  Sparse columns;
  NormalMatrix matrix;
};

double product_work(const NormalMatrix& h, const std::vector<int>& active) {
  Offset nonzeros = 0;
  for (const int j : active) nonzeros += h.columns.count(j);
  return 4.0 * h.size() + h.base.sweep_work() + 1.5 * static_cast<double>(nonzeros) +
         3.0 * length(active);
}

[[noreturn]] void refuse_factor() {
  throw std::length_error(
      "the factor does not fit in memory; leave metric and linear_solver at \"auto\"");
}

}  // namespace

void NewtonSystem::attach(LinearSolver choice, LinearCounts& counts, Context& context) {
  choice_ = choice;
  counts_ = &counts;
  context_ = &context;
}

void NewtonSystem::columns_changed() {
  planned_.clear();
  last_active_.clear();
  pending_.reset();
  refused_limit_ = 0;
}

void NewtonSystem::adopt(const NormalMatrix& h, FactorPlan plan, const std::vector<int>& columns) {
  ++counts_->analyses;
  planned_.assign(h.columns.cols + 1, 0);
  for (const int j : columns) planned_[j] = 1;
  planned_count_ = length(columns);
  factor_work_ = plan.factor_work();
  analysis_work_ = plan.analysis_work;
  pending_ = std::move(plan);
}

double NewtonSystem::plan_for_all(const NormalMatrix& h, double work_limit) {
  tried_all_ = true;
  if (planned_.empty() || planned_count_ < h.columns.cols) {
    if (work_limit <= refused_limit_) return kInf;
    const std::vector<int> columns = all_columns(h);
    auto plan = plan_factor(h, columns, work_limit, nullptr, *context_);
    if (!plan) {
      refused_limit_ = work_limit;
      return kInf;
    }
    adopt(h, std::move(*plan), columns);
  }
  return factor_work_;
}

bool NewtonSystem::plan_serves(const std::vector<int>& active) const {
  if (planned_.empty()) return false;
  const FactorPlan& plan = pending_ ? *pending_ : factor_->plan();
  const bool dear = plan.factor_work() > std::max(plan.analysis_work, 2e4);
  if (dear && length(active) < 0.5 * planned_count_ &&
      (active_at_search_ == 0 || length(active) < 0.7 * active_at_search_)) {
    return false;
  }
  return plan.dense || std::ranges::all_of(active, [&](int j) { return planned_[j] != 0; });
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
  const bool search = !factor_ || change < 0.7 || change > 1.5;
  if (search) active_at_search_ = length(active);
  auto plan = plan_factor(h, columns, kInf, search ? nullptr : &factor_->plan(), *context_);
  if (plan) adopt(h, std::move(*plan), columns);
  return planning_.record(plan.has_value());
}

bool NewtonSystem::factor(const NormalMatrix& h) {
  const std::vector<int> active = h.active_columns();
  if (!plan_serves(active) && !replan(h, active)) return false;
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
  return factored_ = true;
}

void NewtonSystem::precondition_with(const NormalMatrix& metric) {
  if (!fixed_ && !factor(metric)) refuse_factor();
  fixed_ = true;
}

std::function<void(Vec&)> NewtonSystem::preconditioner_for(const NormalMatrix& h) {
  if (choice_ != LinearSolver::pcg && planning_.due() &&
      planning_.record(plan_for_all(h, 100 * product_work(h, h.active_columns()) + 1e7) < kInf) &&
      factor(h)) {
    return [this](Vec& v) { apply_factor(v); };
  }
  return [diagonal = h.whole_diagonal()](Vec& v) { v.array() /= diagonal.array(); };
}

bool NewtonSystem::refine(const NormalMatrix& h, const Vec& rhs, double tolerance, int max_steps,
                          Vec& d) {
  const PcgOutcome outcome =
      pcg([&](const Vec& v, Vec& out) { h.multiply(v, out, *context_); },
          [&](Vec& v) { apply_factor(v); }, rhs, tolerance, max_steps, d, *context_);
  counts_->pcg_steps += max_steps > kRefinementSteps ? outcome.steps : 0;
  return outcome.converged;
}

bool NewtonSystem::solve_with_diagonal(const NormalMatrix& h, const Vec& rhs, double tolerance,
                                       int max_steps, Vec& d) {
  const Compacted compact(h);
  const Vec inverse = compact.matrix.whole_diagonal().cwiseInverse();
  const PcgOutcome outcome =
      pcg([&](const Vec& v, Vec& out) { compact.matrix.multiply(v, out, *context_); },
          [&](Vec& v) { v.array() *= inverse.array(); }, rhs, tolerance, max_steps, d, *context_);
  counts_->pcg_steps += outcome.steps;
  return outcome.converged;
}

/// Spends up to a share of a new factor's work on PCG: with the diagonal, then with the old factor.
bool NewtonSystem::solve_without_factoring(const NormalMatrix& h, const Vec& rhs, double tolerance,
                                           Vec& d) {
  const std::vector<int> active = h.active_columns();
  // A dear plan for far more columns says little of what a factor would cost now.
  const bool outdated = factor_work_ > 10 * analysis_work_ && length(active) < planned_count_ / 2;
  if ((factor_work_ == 0 || outdated) && !replan(h, active)) return false;
  const double fresh = factor_work_ + (plan_serves(active) ? 0 : analysis_work_);
  const double product = product_work(h, active);
  const auto affordable = [&](double step_work) {
    return static_cast<int>(std::min<double>(fresh / step_work, kPcgStepLimit));
  };
  const int plain = affordable(product);
  if (plain >= 3 * kFewestWorthTrying && diagonal_.due() &&
      diagonal_.record(solve_with_diagonal(h, rhs, tolerance, plain, d))) {
    return true;
  }
  if (!factored_) return false;
  const int reused = affordable(2 * (product + solve_work()));
  return reused >= kFewestWorthTrying && stale_.due() &&
         stale_.record(refine(h, rhs, tolerance, reused, d));
}

void NewtonSystem::solve(const NormalMatrix& h, const Vec& rhs, double tolerance, Vec& d) {
  if (fixed_) {
    refine(h, rhs, tolerance, kPcgStepLimit, d);
    return;
  }
  if (choice_ == LinearSolver::pcg) {
    solve_with_diagonal(h, rhs, tolerance, kPcgStepLimit, d);
    return;
  }
  // Where a factor for all columns costs less than an analysis, one analysis serves every step.
  if (!tried_all_ && h.columns.cols < Offset{10} * h.size()) {
    plan_for_all(h, kSweepsPerAnalysis * (h.columns.sweep_work() + h.base.sweep_work()));
    active_at_search_ = 1;
  }
  tried_all_ = true;
  ++solves_;
  last_active_.resize(h.columns.cols, -kRecentSolves);
  for (int j = 0; j < h.columns.cols; ++j)
    last_active_[j] = h.weight[j] != 0 ? solves_ : last_active_[j];
  if (choice_ == LinearSolver::automatic && solve_without_factoring(h, rhs, tolerance, d)) return;
  if (factor(h)) {
    refine(h, rhs, tolerance, kRefinementSteps, d);
  } else if (choice_ == LinearSolver::cholesky) {
    refuse_factor();
  } else {
    solve_with_diagonal(h, rhs, tolerance, kPcgStepLimit, d);
  }
}

}  // namespace rip2alm
