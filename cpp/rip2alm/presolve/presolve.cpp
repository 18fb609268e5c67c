// The order of the rules. Those that take constant time to try follow every change; the others are
// passes over all that is left, in rounds.
#include "rip2alm/presolve/presolve.hpp"

#include "rip2alm/presolve/rules.hpp"

namespace rip2alm {
namespace {

constexpr double kWorthAPass = 0.01;  // of the rows and columns: that saves about what a pass costs
constexpr double kWorthARetry = 0.15;  // so many removals make new cases for a rule that had none
constexpr Offset kMostEntries = std::numeric_limits<int>::max() / 4;  // with fill, they fit an int
constexpr double kLargeSweep = 1e5;  // a smaller problem is always presolved
constexpr int kDenseLine = 20;  // entries for each row and column, which few sparse models have
constexpr double kTrivialShare = 0.05;  // of the long side

/// The working set solves a lopsided problem in little more time than presolve would take, and a
/// dense block is factored in less. It pays there only if many columns are fixed or many rows are
/// only bounds.
bool presolve_pays(const Problem& p) {
  if (p.A.nonzeros() > kMostEntries) return false;
  const auto [fewer, more] = std::minmax({p.rows(), p.cols()});
  const bool lopsided = is_wide(more, fewer);
  const bool dense = p.A.nonzeros() > kDenseLine * (Offset{more} + fewer);
  if (!(lopsided || dense) || p.A.sweep_work() < kLargeSweep) return true;
  int trivial = 0;
  for (int j = 0; j < p.cols() && (!lopsided || more == p.cols()); ++j) {
    trivial += p.lower[j] == p.upper[j] || (lopsided && p.A.count(j) <= 1) ? 1 : 0;
  }
  if (!lopsided || more == p.rows()) {
    std::vector<int> counts(p.rows());
    for (Offset k = 0; k < p.A.nonzeros(); ++k) ++counts[p.A.index[k]];
    for (const int count : counts) trivial += count <= 1 ? 1 : 0;
  }
  return trivial > kTrivialShare * more;
}

void follow_changes(Reducer& r) {
  EditableProblem& p = r.problem;
  while (!p.changed_rows.empty() || !p.changed_columns.empty()) {
    p.changed_columns.work_off([&](int j) {
      if (p.column(j).live && r.proceeds()) reduce_column(r, j);
    });
    p.changed_rows.work_off([&](int i) {
      if (p.row(i).live && r.proceeds()) reduce_row(r, i);
    });
  }
}

/// A rule gets another pass if its last one removed enough, or if the others have since then.
void apply_rules(Reducer& r) {
  constexpr std::array kRules{fix_dominated_columns,  substitute_free_columns, merge_parallel_rows,
                              merge_parallel_columns, remove_implied_rows,     find_binding_rows,
                              remove_slacks};
  std::vector<double> due_below(kRules.size(), kInf);  // the size of the problem
  follow_changes(r);
  for (bool idle = false; !std::exchange(idle, true);) {
    for (int k = 0; k < length(kRules) && r.proceeds(); ++k) {
      const double before = r.problem.size();
      if (before >= due_below[k]) continue;
      idle = false;
      kRules[k](r);
      follow_changes(r);
      const bool paid = r.problem.size() < (1 - kWorthAPass) * before;
      due_below[k] = paid ? kInf : (1 - kWorthARetry) * before;
    }
  }
}

Vec spread(Coefficients entries, int size) {
  Vec v = Vec::Zero(size);
  for (const auto& [k, value] : entries) v[k] = value;
  return v;
}

}  // namespace

void Presolve::run(Context& context, const ConeRows& cones) {
  if (!presolve_pays(original_)) return;
  Reducer r(original_, cones, stack_, context);
  apply_rules(r);
  if (!r.farkas.empty()) farkas_ = spread(r.farkas, original_.rows());
  if (!r.ray.empty()) ray_ = spread(r.ray, original_.cols());
  if (r.problem.size() == original_.rows() + original_.cols()) return;
  reduced_ = r.problem.extract(rows_, cols_);
  changed_ = true;
  if (farkas_.size() > 0) restore_farkas(farkas_ = farkas_(rows_).eval());
  if (ray_.size() > 0) restore_ray(ray_ = ray_(cols_).eval());
}

Restoration Presolve::undo(const Vec& x, const Vec& y, bool homogeneous) const {
  const Problem p = reduced_.view();
  const Vec zeros = Vec::Zero(original_.cols());
  Restoration r{zeros, Vec::Zero(original_.rows()), zeros, homogeneous};
  for (int i = 0; i < p.rows(); ++i) r.y[rows_[i]] = y[i];
  for (int j = 0; j < p.cols(); ++j) {
    r.x[cols_[j]] = x[j];
    double& gradient = r.gradient[cols_[j]] = p.A.dot(j, y.data());
    if (!homogeneous) gradient += p.c[j] + (p.P.cols > 0 ? p.P.dot(j, x.data()) : 0);
  }
  stack_.undo(r);
  return r;
}

void Presolve::restore(Point& point) const {
  if (!changed_) return;
  const Problem p = reduced_.view();
  for (int i = 0; i < p.rows(); ++i) {
    point.y[i] = admissible(point.y[i], p.row_lower[i], p.row_upper[i]);
  }
  point.x = point.x.cwiseMax(as_vector(p.lower)).cwiseMin(as_vector(p.upper));
  Restoration r = undo(point.x, point.y, false);
  point.x.swap(r.x);
  point.y.swap(r.y);
}

void Presolve::restore_ray(Vec& x) const {
  if (changed_) x = undo(x, Vec::Zero(length(rows_)), true).x;
}

void Presolve::restore_farkas(Vec& y) const {
  if (changed_) y = undo(Vec::Zero(length(cols_)), y, true).y;
}

double Presolve::offset() const {
  const Problem& p = original_;
  if (!changed_) return p.offset;
  const Vec x = undo(Vec::Zero(length(cols_)), Vec::Zero(length(rows_)), false).x;
  double sum = p.offset + as_vector(p.c).dot(x);
  for (int j = 0; j < p.P.cols; ++j) sum += x[j] * p.P.dot(j, x.data()) / 2;
  return sum;
}

Point Presolve::reduce(const Point& point) const {
  Point reduced{point.x, point.y, {}, {}};
  if (!changed_) return reduced;
  stack_.apply(reduced.x, reduced.y);
  return {reduced.x(cols_), reduced.y(rows_), {}, {}};
}

}  // namespace rip2alm
