#include "rip2alm/conic/interior/scaled_system.hpp"

#include <utility>

#include "rip2alm/base/memory.hpp"

namespace rip2alm {
namespace {

constexpr double kWorkPerSparseEntry =
    8;  // of a Schur complement, beyond its cost in a full matrix
constexpr double kFullSquares =
    4;  // in memory: a Schur complement, the matrix, its factor, and room
constexpr double kBytesPerBaseEntry = 60;  // in its block, in a matrix twice over, and in a graph

constexpr double kLeastShift = 1e-12;     // δ, for a variable that nothing bounds
constexpr double kRelativeShift = 1e-15;  // and of each diagonal entry: a few of its roundings
// A full factor starts with less than one. With no interior, its least eigenvalues carry the last
// digits of the gap, and refinement cannot make up for a shift that swamps them.
constexpr double kFullRelativeShift = 1e-16;

}  // namespace

void Regularisation::strengthen() {
  constexpr double kGrowth = 30;  // three tries cover four digits
  caution *= kGrowth;
}

void Regularisation::rebalance(double equation_error, double dual_error) {
  constexpr double kSizeImbalance = 3;  // a tenfold change would only turn a smaller ratio round
  constexpr double kLightest = 1e4, kHeaviest = 1e14;  // either leaves only a few digits to gain
  if (equation_error > kSizeImbalance * dual_error) equation_weight *= 10;
  if (dual_error > kSizeImbalance * equation_error) equation_weight /= 10;
  equation_weight = clip(equation_weight, kLightest, kHeaviest);
}

ScaledSystem::ScaledSystem(const ConeProgram& program, ProductBarrier& barrier,
                           LinearCounts& counts, Context& context)
    : program_(program),
      barrier_(barrier),
      counts_(counts),
      context_(context),
      rows_(transpose(program.M.view())),
      blocks_(rows_.view(), program.layout, barrier) {}

double ScaledSystem::least_work() const { return blocks_.work() + blocks_.largest_factor_work(); }

void ScaledSystem::expand() {
  Sparse& terms = squares_.terms;
  terms.rows = program_.rows();
  terms.start.resize(1);
  terms.index.clear();
  terms.value.clear();
  squares_.weights.clear();
  for (int i = 0; i < program_.layout.zeros(); ++i) {
    terms.push(i, 1);
    squares_.close_term(regularisation_.equation_weight);
  }
  barrier_.expand(squares_);
}

void ScaledSystem::lay_out_columns() {
  const SparseView terms = squares_.terms.view();
  while (rows_.cols() < terms.rows) {
    rows_.push(rows_.rows++, 1);
    rows_.close_column();
  }
  columns_ = Sparse(rows_.rows);
  std::vector<int> seen(rows_.rows, -1);
  for (int t = 0; t < terms.cols; ++t) {
    terms.each(t, [&](int i, double) {
      rows_.view().each(i, [&](int j, double value) {
        if (std::exchange(seen[j], t) != t) columns_.push(j, value);
      });
    });
    if (terms.count(t) > 1)
      std::sort(columns_.index.begin() + columns_.start[t], columns_.index.end());
    columns_.close_column();
  }
}

/// A term of one entry is always 1, so its column stays as it was laid out.
void ScaledSystem::fill_columns() {
  const SparseView terms = squares_.terms.view();
  split_columns(columns_.view(), context_.parts_for(columns_.view().sweep_work()), context_,
                [&](int, int begin, int end) {
                  Vec sum = Vec::Zero(columns_.rows);
                  for (int t = begin; t < end; ++t) {
                    if (terms.count(t) == 1 && terms.value[terms.start[t]] == 1) continue;
                    terms.each(
                        t, [&](int i, double by) { rows_.view().add_column(i, by, sum.data()); });
                    for (Offset p = columns_.start[t]; p < columns_.start[t + 1]; ++p) {
                      columns_.value[p] = std::exchange(sum[columns_.index[p]], 0);
                    }
                  }
                });
}

NormalMatrix ScaledSystem::matrix() const {
  Vec diagonal = Vec::Zero(rows_.rows);
  diagonal.head(program_.cols()).setConstant(regularisation_.caution * kLeastShift);
  return {base_.view(), std::move(diagonal), columns_.view(), as_vector(squares_.weights)};
}

double ScaledSystem::plan() {
  expand();
  lay_out_columns();
  ++counts_.analyses;
  const double order = rows_.rows;
  const double work = columns_.view().sweep_work() + blocks_.work();
  const bool full = blocks_.factors_work() + kWorkPerSparseEntry * blocks_.entries() >=
                        dense_factor_work(order) &&
                    (!blocks_.empty() || order == 0);
  if (full || blocks_.empty()) {
    base_ = program_.P;
    base_.rows = rows_.rows;
    if (base_.cols() > 0) base_.start.resize(rows_.rows + 1, base_.start.back());
  }
  if (full) {
    if (kFullSquares * sizeof(double) * square(order) > memory_limit()) return kInf;
    if (order > 0) dense_ = std::make_unique<DenseFactor>(rows_.rows, context_);
    return work + dense_factor_work(order);
  }
  if (kBytesPerBaseEntry * blocks_.entries() > memory_limit() ||
      blocks_.entries() > std::numeric_limits<int>::max())
    return kInf;
  if (!blocks_.empty()) base_ = blocks_.pattern(program_.P.view(), rows_.rows);
  plan_ = plan_factor(matrix(), first_numbers(columns_.cols()), kInf, nullptr, context_);
  if (!plan_) return kInf;
  if (!blocks_.empty()) blocks_.lay_out(plan_->elimination.position, program_.P.view(), base_);
  return work + plan_->factor_work();
}

double ScaledSystem::solve_work() const {
  const FactorPlan* plan = sparse_ ? &sparse_->plan() : plan_ ? &*plan_ : nullptr;
  return plan != nullptr ? plan->elimination.solve_work() : square(rows_.rows);
}

void ScaledSystem::factor(double mu, const Regularisation& regularisation) {
  regularisation_ = regularisation;
  expand();
  fill_columns();
  importance_ = (mu * as_vector(squares_.weights)).cwiseSqrt().cwiseMin(1);
  importance_.head(program_.layout.zeros()).setOnes();
  ++counts_.factorizations;
  if (dense_) {
    full_.resize(rows_.rows, rows_.rows);
    full_.triangularView<Eigen::Lower>().setZero();
    blocks_.add_to(full_, context_);
    add_to_dense(matrix(), full_, context_);
    full_.diagonal() *= 1 + regularisation.caution * kFullRelativeShift;
    context_.charge(dense_factor_work(rows_.rows));
    counts_.repaired_pivots += dense_->factor(full_, context_);
  } else if (plan_) {
    FactorPlan& plan = *plan_;
    if (!blocks_.empty()) blocks_.fill(base_, context_);
    NormalMatrix h = matrix();
    if (!sparse_) sparse_.emplace(h, std::move(plan), context_);
    h.weight(sparse_->plan().border).setZero();  // only what is folded adds to the rounding
    h.diagonal += regularisation.caution * kRelativeShift * h.whole_diagonal();
    h.weight = as_vector(squares_.weights);
    counts_.repaired_pivots += sparse_->factor(h, context_);
  }
}

/// With R the terms of the squares and w their weights, dz = target + Rt, where t = −w Rᵀds. For a
/// square in the border, t is an unknown of the factor: found from ds instead, it would magnify the
/// factor's error by w. The defect is what is left of that equation, and of those of the extra
/// entries.
ScaledStep ScaledSystem::solve(const Vec& dual, const Vec& primal, const Vec& target,
                               const Vec& pull, const Vec& defect) const {
  const ConeProgram& p = program_;
  const SparseView terms = squares_.terms.view();
  const auto weights = as_vector(squares_.weights);
  const int extras = terms.rows - p.rows();
  static const std::vector<int> kNone;
  const std::vector<int>& border = sparse_ ? sparse_->plan().border : kNone;
  const bool with_defect = defect.size() > 0;
  const auto wanted = [&](int t) { return with_defect ? defect[t] / importance_[t] : 0; };
  Vec whole(terms.rows);
  whole << primal, Vec::Zero(extras);
  Vec pushed(terms.rows);
  pushed << pull, Vec::Zero(extras);
  Vec x(p.cols() + extras + length(border));
  context_.charge(4 * terms.sweep_work());
  for (int t = 0, b = 0; t < terms.cols; ++t) {
    const double miss = terms.dot(t, whole.data()) + wanted(t);
    if (b < length(border) && border[b] == t) {
      x[p.cols() + extras + b++] = -miss;
    } else {
      terms.add_column(t, weights[t] * miss, pushed.data());
    }
  }
  x.head(p.cols()) = -dual - p.transposed_times(pushed, context_);
  x.segment(p.cols(), extras) = -pushed.tail(extras);
  if (with_defect) x.segment(p.cols(), extras) += defect.tail(extras);
  if (dense_) dense_->solve(x, context_);
  if (sparse_) sparse_->solve(x, context_);

  add_product(p.M.view(), x, whole, context_);
  whole.tail(extras) = x.segment(p.cols(), extras);
  pushed << target, Vec::Zero(extras);
  ScaledStep step{{x.head(p.cols()), -whole.head(p.rows()), {}}, Vec(terms.cols + extras)};
  for (int t = 0, b = 0; t < terms.cols; ++t) {
    const double reached = terms.dot(t, whole.data());
    const bool bordered = b < length(border) && border[b] == t;
    const double force = bordered ? x[p.cols() + extras + b++] : weights[t] * (reached + wanted(t));
    terms.add_column(t, force, pushed.data());
    const double met = t < p.layout.zeros() ? 0
                       : bordered           ? force / weights[t]
                                            : reached + wanted(t);
    step.defect[t] = importance_[t] * (met - reached);
  }
  step.s.head(p.layout.zeros()).setZero();
  step.defect.tail(extras) = pushed.tail(extras);
  pushed.conservativeResize(p.rows());
  step.z = std::move(pushed);
  return step;
}

}  // namespace rip2alm
