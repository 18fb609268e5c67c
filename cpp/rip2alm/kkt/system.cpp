#include "rip2alm/kkt/system.hpp"

#include <utility>

#include "rip2alm/base/memory.hpp"
#include "rip2alm/linalg/least_squares.hpp"

namespace rip2alm {
namespace {

// 1/σ. The root of a rounding balances the proximal terms against the error of a factor that has σ
// in it.
constexpr double kProximalTerm = 0x1p-27;
constexpr double kLeastShare = 1e-14;   // a smaller one is a rounded 0
constexpr double kBytesPerEntry = 100;  // of a framed row, with the copies that a plan makes
}  // namespace

void KktSystem::take_values() {
  const auto alike = [](const Cone& a, const Cone& b) {
    return a.kind == b.kind && a.order == b.order && a.alpha == b.alpha;
  };
  const bool dual =
      !form_.has_cones() && is_diagonal(form_.P.view()) && form_.rows() <= form_.variables();
  bool changed = of_p_.follow(form_.P.view());
  changed = of_a_.follow(form_.A.view()) || changed;
  changed = of_g_.follow(form_.G.view()) || changed;
  changed = std::exchange(dual_, dual) != dual || changed;
  if (changed || matrix_.diagonal.size() == 0 || length(shares_) != form_.rows() + form_.G.rows ||
      !std::ranges::equal(cones_, form_.layout.cones(), alike)) {
    cones_ = form_.layout.cones();
    framed_.reset();
    solver_.reset();
    plan_.reset();
    refused_work_ = -1;
    return;
  }
  if (framed_) framed_->take_values();
  if (solver_) solver_->forget();
  lay_out();
}

void KktSystem::lay_out() {
  if (form_.has_cones() && !framed_) framed_.emplace(form_);
  const SparseView by_row = rows();
  free_.setOnes(by_row.rows);
  shares_.setOnes(by_row.cols);
  matrix_.columns = dual_ ? form_.A.view() : by_row;
  matrix_.diagonal.setZero(matrix_.columns.rows);
  matrix_.weight.setConstant(matrix_.columns.cols, kInf);
  matrix_.base = {};
  if (dual_) {
    curvature_ = diagonal_of(form_.P.view(), form_.variables());
  } else if (form_.P.cols() > 0) {
    base_ = form_.P;
    base_.start.resize(by_row.rows + 1, base_.start.back());
    base_.rows = by_row.rows;
    matrix_.base = base_.view();
  }
}

bool KktSystem::plan(double work_limit, LinearCounts& counts, Context& context) {
  if (!plan_) {
    if (work_limit <= 2 * refused_work_) return false;
    refused_work_ = work_limit;
    const double entries = form_.has_cones() ? FramedRows::entries(form_) : 0;
    if (entries > work_limit || kBytesPerEntry * entries > memory_limit()) return false;
    lay_out();
    ++counts.analyses;
    auto found =
        plan_factor(matrix_, first_numbers(matrix_.columns.cols), work_limit, nullptr, context);
    if (!found) return false;
    plan_ = std::make_shared<const FactorPlan>(std::move(*found));
  }
  if (!solver_) solver_ = std::make_unique<SaddleSolver>(matrix_, *plan_, context);
  return true;
}

void KktSystem::share_plan(const KktSystem& other) {
  if (plan_ || !other.plan_ || dual_ != other.dual_) return;
  plan_ = other.plan_;
  lay_out();
}

void KktSystem::weigh(const ActiveSet& active) {
  for (int j = 0; j < form_.variables(); ++j) free_[j] = active.variables[j] == 0 ? 1 : 0;
  for (int i = 0; i < form_.rows(); ++i) shares_[i] = active.rows[i] == 0 ? 0 : 1;
  if (framed_) {
    const auto shares = framed_->shares().array();
    shares_.tail(form_.G.rows) = (shares > kLeastShare).select(shares, 0.0);
  }
  // A bound that holds is a hard row too, and on the dual side an idle row has a free slack.
  const auto& on_diagonal = dual_ ? shares_ : free_;
  matrix_.diagonal = kProximalTerm + (1 - on_diagonal.array()) / kProximalTerm;
  if (dual_) {
    matrix_.weight = free_.array() / (curvature_.array() + kProximalTerm);
  } else {
    matrix_.weight = shares_.array() / (1 - shares_.array() + kProximalTerm * shares_.array());
  }
}

void KktSystem::linearise(const ActiveSet& active, const Vec& v, LinearCounts& counts,
                          Context& context) {
  if (framed_) {
    const bool was_idle = framed_->shares().isZero(0);
    framed_->move_to(v, context);
    if (!was_idle || !framed_->shares().isZero(0)) solver_->forget();
  }
  weigh(active);
  solver_->prepare(matrix_, counts, context);
}

bool KktSystem::distrust_updates() {
  if (!solver_ || !solver_->is_updated()) return false;
  solver_->forget();
  return true;
}

void KktSystem::enter(KktVector& r, Context& context) const {
  if (framed_) {
    r.x.conservativeResizeLike(Vec::Zero(free_.size()));
    r.y.conservativeResize(shares_.size());
    framed_->rotate(r.u, r.y.data() + form_.rows(), context);
  }
  r.x = (free_.array() > 0).select(r.x, 0.0);
  r.y = (shares_.array() > 0).select(r.y, 0.0);
}

void KktSystem::leave(KktVector& d, Context& context) const {
  if (!framed_) return;
  framed_->rotate_back(d.y.data() + form_.rows(), d.u, context);
  d.x.conservativeResize(form_.variables());
  d.y.conservativeResize(form_.rows());
}

void KktSystem::solve_proximal(KktVector& r, Context& context) const {
  if (dual_) {  // the same system, with the parts exchanged
    r.y = -r.y;
    solver_->solve(matrix_, r.y, r.x, context);
    r.x = -r.x;
    r.y.array() *= shares_.array();
  } else {
    solver_->solve(matrix_, r.x, r.y, context);
    r.x.array() *= free_.array();
  }
}

void KktSystem::solve(KktVector& r, Context& context) {
  enter(r, context);
  solve_proximal(r, context);
  leave(r, context);
}

KktVector KktSystem::times(const KktVector& d, Context& context) const {
  KktVector out{Vec::Zero(free_.size()), {}, {}};
  add_product(form_.P.view(), d.x, out.x, context);
  add_product(rows(), d.y, out.x, context);
  out.x.array() *= free_.array();
  transposed_product(rows(), d.x, out.y, context);
  const auto shares = shares_.array();
  out.y = (shares > 0).select(out.y.array() - (1 - shares) / shares * d.y.array(), 0.0);
  return out;
}

void KktSystem::solve_exactly(KktVector& r, Context& context) {
  enter(r, context);
  const int variables = length(r.x);
  const auto on_parts = [&](auto change) {
    return [&, change](Vec& v) {
      KktVector parts{v.head(variables), v.tail(shares_.size()), {}};
      change(parts);
      v << parts.x, parts.y;
    };
  };
  const SingularSystem system{on_parts([&](KktVector& v) { v = times(v, context); }),
                              on_parts([&](KktVector& v) { solve_proximal(v, context); }),
                              joined(free_, shares_), variables};
  const Vec d = least_squares_solution(system, joined(r.x, r.y), context);
  r = {d.head(variables), d.tail(shares_.size()), {}};
  leave(r, context);
}

}  // namespace rip2alm
