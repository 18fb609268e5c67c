// With the factored H₀ = K₀ + M W₀ Mᵀ, and changes Δ to the terms U, the system is
//
//     [ H₀    U   ] [x]   [ a + M W₀ b ]
//     [ Uᵀ  −Δ⁻¹ ] [s] = [    b_U     ],      y = W₀ (Mᵀx − b) + s.
//
// Woodbury's formula on H alone would find y from a difference of far larger terms. For the same
// reason, the y of a column in the factor's border is taken from the factor's own solution.
#include "rip2alm/linalg/saddle_solver.hpp"

#include <utility>

namespace rip2alm {
namespace {

constexpr int kMostKnown = 96;         // beyond that the complement rivals a small factor
constexpr double kLargestImage = 1e5;  // H₀ is then nearly singular, and its inverse mostly noise
constexpr double kUpdateShare = 0.6;   // of a factor's work; the solves that follow are dearer too
constexpr double kWorkPerComplement = 500;  // its allocations
constexpr double kVectorWork = 0.3;         // for each entry of a dense pass

double term_dot(const NormalMatrix& h, int term, const Vec& v) {
  return term < h.columns.cols ? h.columns.dot(term, v.data()) : v[term - h.columns.cols];
}

RIP2ALM_VECTORISED void add_weighed(SparseView m, const double* weight, const double* b,
                                    double* a) {
  for (int j = 0; j < m.cols; ++j) {
    if (weight[j] * b[j] != 0) m.add_column(j, weight[j] * b[j], a);
  }
}

RIP2ALM_VECTORISED void weigh_residuals(SparseView m, const double* weight, const double* x,
                                        double* b) {
  for (int j = 0; j < m.cols; ++j) b[j] = weight[j] == 0 ? 0 : weight[j] * (m.dot(j, x) - b[j]);
}

RIP2ALM_VECTORISED void subtract(double factor, const double* from, int size, double* to) {
#pragma omp simd
  for (int i = 0; i < size; ++i) to[i] -= factor * from[i];
}

}  // namespace

SaddleSolver::SaddleSolver(const NormalMatrix& h, FactorPlan plan, Context& context)
    : factor_(h, std::move(plan), context), place_(h.columns.cols + h.size(), -1) {}

void SaddleSolver::prepare(const NormalMatrix& h, LinearCounts& counts, Context& context) {
  if (factored_) {
    std::vector<int> terms = changed_terms(h);
    if (terms == changes_) return;
    factored_ = false;  // until the update is whole
    if (terms.empty() || (is_worth_updating(h, terms) && update(h, terms, context))) {
      changes_ = std::move(terms);
      factored_ = true;
      return;
    }
  }
  refactor(h, counts, context);
}

std::vector<int> SaddleSolver::changed_terms(const NormalMatrix& h) const {
  std::vector<int> terms;
  for (int j = 0; j < h.columns.cols; ++j) {
    if (h.weight[j] != weight_[j]) terms.push_back(j);
  }
  for (int i = 0; i < h.size(); ++i) {
    if (h.diagonal[i] != diagonal_[i]) terms.push_back(h.columns.cols + i);
  }
  return terms;
}

bool SaddleSolver::is_worth_updating(const NormalMatrix& h, const std::vector<int>& terms) const {
  const auto unknown =
      static_cast<double>(std::ranges::count_if(terms, [&](int t) { return place_[t] < 0; }));
  if (length(known_) + unknown > kMostKnown) return false;
  const FactorPlan& plan = factor_.plan();
  const double count = length(terms);
  const double work = kWorkPerComplement + unknown * plan.elimination.solve_work() +
                      kVectorWork * count * (h.size() + count * count / 3) + square(count);
  return work < kUpdateShare * (plan.factor_work() - (1 - active_share_) * plan.assembly_work);
}

bool SaddleSolver::learn(const NormalMatrix& h, int term, Context& context) {
  Vec image = Vec::Zero(h.size() + length(factor_.plan().border));
  if (term < h.columns.cols) {
    h.columns.add_column(term, 1, image.data());
  } else {
    image[term - h.columns.cols] = 1;
  }
  factor_.solve(image, context);
  if (!(largest(image.head(h.size())) <= kLargestImage)) return false;
  const int at = place_[term] = length(known_);
  known_.push_back(term);
  products_.resize(kMostKnown, kMostKnown);
  for (int k = 0; k <= at; ++k) products_(k, at) = products_(at, k) = term_dot(h, known_[k], image);
  images_.push_back(std::move(image));
  return true;
}

bool SaddleSolver::update(const NormalMatrix& h, const std::vector<int>& terms, Context& context) {
  for (const int term : terms) {
    if (place_[term] < 0 && !learn(h, term, context)) return false;
  }
  const int count = length(terms);
  Dense schur(count, count);
  for (int k = 0; k < count; ++k) {
    for (int i = 0; i < count; ++i) schur(i, k) = products_(place_[terms[i]], place_[terms[k]]);
    const int entry = terms[k] - h.columns.cols;
    schur(k, k) += 1 / (entry < 0 ? h.weight[terms[k]] - weight_[terms[k]]
                                  : h.diagonal[entry] - diagonal_[entry]);
  }
  balance_ = schur.diagonal().cwiseAbs().cwiseSqrt().cwiseInverse();
  schur = balance_.asDiagonal() * schur * balance_.asDiagonal();
  complement_.compute(schur);
  context.charge(kVectorWork * count * square(count));
  return complement_.matrixLU().allFinite() &&
         (complement_.matrixLU().diagonal().array() != 0).all();
}

void SaddleSolver::refactor(const NormalMatrix& h, LinearCounts& counts, Context& context) {
  for (const int term : known_) place_[term] = -1;
  known_.clear();
  images_.clear();
  changes_.clear();
  folded_weight_ = weight_ = h.weight;
  for (const int j : factor_.plan().border) folded_weight_[j] = 0;
  diagonal_ = h.diagonal;
  active_share_ = static_cast<double>((weight_.array() != 0).count()) / (length(weight_) + 1);
  counts.repaired_pivots += factor_.factor(h, context);
  ++counts.factorizations;
  factored_ = true;
}

void SaddleSolver::solve(const NormalMatrix& h, Vec& a, Vec& b, Context& context) const {
  const int columns = h.columns.cols;
  const int count = length(changes_);
  context.charge(2 * active_share_ * h.columns.sweep_work() + kVectorWork * count * h.size());
  const std::vector<int>& border = factor_.plan().border;
  add_weighed(h.columns, folded_weight_.data(), b.data(), a.data());
  a.conservativeResize(h.size() + length(border));
  for (int k = 0; k < length(border); ++k)
    a[h.size() + k] = weight_[border[k]] == 0 ? 0 : b[border[k]];
  factor_.solve(a, context);
  Vec s(count);
  for (int k = 0; k < count; ++k) {
    const int term = changes_[k];
    s[k] = balance_[k] * (term_dot(h, term, a) - (term < columns ? b[term] : 0));
  }
  if (count > 0) s = balance_.cwiseProduct(complement_.solve(s));
  for (int k = 0; k < count; ++k)
    subtract(s[k], images_[place_[changes_[k]]].data(), length(a), a.data());
  weigh_residuals(h.columns, folded_weight_.data(), a.data(), b.data());
  for (int k = 0; k < length(border); ++k) b[border[k]] = a[h.size() + k];
  a.conservativeResize(h.size());
  for (int k = 0; k < count && changes_[k] < columns; ++k) {
    const int j = changes_[k];
    b[j] = h.weight[j] == 0 ? 0 : b[j] + s[k];
  }
}

}  // namespace rip2alm
