// Rules that look at one column: its bounds, its cost and its locks.
#include "rip2alm/presolve/rules.hpp"

namespace rip2alm {
namespace {

class FixedColumn final : public Reduction {
 public:
  FixedColumn(int index, double value, double cost, Coefficients column, Coefficients curvature)
      : index_(index), value_(value), cost_(cost), column_(column), curvature_(curvature) {}

  void undo(Restoration& r) const override {
    r.x[index_] = r.constant(value_);
    r.gradient[index_] = dot(column_, r.y) + (r.homogeneous ? 0 : cost_ + dot(curvature_, r.x));
  }

 private:
  int index_;
  double value_, cost_;
  Coefficients column_, curvature_;
};

/// A column without a cost took over a row's bounds. It moves as little as meets them.
class AbsorbedBounds final : public Reduction {
 public:
  AbsorbedBounds(Coefficient own, Interval range, Coefficients others, Interval row_bounds)
      : own_(own), range_(range), others_(others), row_bounds_(row_bounds) {}

  void undo(Restoration& r) const override {
    const double rest = dot(others_, r.x);
    const Interval allowed = (1 / own_.value) * Interval{r.constant(row_bounds_.lower) - rest,
                                                         r.constant(row_bounds_.upper) - rest};
    double& x = r.x[own_.index];
    x = clip(clip(x, allowed.lower, allowed.upper), r.constant(range_.lower),
             r.constant(range_.upper));
  }

 private:
  Coefficient own_;
  Interval range_;
  Coefficients others_;
  Interval row_bounds_;
};

/// Widens each row of column j by what the column can add to it, and removes the column. That is
/// exact if it has one row, or if one direction, which no bound stops, helps in all of them.
void absorb(Reducer& r, int j) {
  EditableProblem& p = r.problem;
  const Interval range = p.column(j).bounds;
  const Coefficients column = r.keep_column(j);
  for (const auto& [i, a] : column) {
    r.postsolve.push<AbsorbedBounds>(Coefficient{j, a}, range, r.keep_row(i, j), p.row(i).bounds);
    const Interval amounts = -a * range;
    const auto size = [](double end) { return std::isfinite(end) ? std::abs(end) : kInf; };
    const double nearer = std::min(size(amounts.lower), size(amounts.upper));
    p.shift_row_bounds(i, amounts, std::isfinite(nearer) ? nearer : 0);
  }
  r.postsolve.push<FixedColumn>(j, clip(0, range.lower, range.upper), 0.0, column, Coefficients());
  p.remove_column(j);
}

void reduce_curved_column(Reducer& r, int j) {
  const EditableProblem::Column& column = r.problem.column(j);
  if (column.locks.lower > 0 && column.locks.upper > 0) return;
  const double unbounded_best = -column.cost / r.problem.own_curvature(j);
  if (!std::isfinite(unbounded_best)) return;
  const double best = clip(unbounded_best, column.bounds.lower, column.bounds.upper);
  const auto unopposed = [&](int sign) {
    return column.locks[-sign] == 0 || best == column.bounds[sign];
  };
  if (unopposed(1) && unopposed(-1)) fix_column(r, j, best);
}

}  // namespace

void fix_column(Reducer& r, int j, double value) {
  EditableProblem& p = r.problem;
  if (const EditableProblem::Column& kept = p.column(j); kept.in_cone) {
    if (kept.bounds.lower != kept.bounds.upper) p.set_column_bounds(j, {value, value});
    return;
  }
  std::vector<Coefficient> curvature;
  if (p.column(j).curved) {
    if (p.column(j).added_curvature != 0) curvature.push_back({j, p.column(j).added_curvature});
    p.curvature().each(j, [&](int k, double a) {
      if (p.column(k).live) curvature.push_back({k, a});
    });
  }
  const Coefficients column = r.keep_column(j);
  r.postsolve.push<FixedColumn>(j, value, p.column(j).cost, column, r.postsolve.keep(curvature));
  p.remove_column(j);
  for (const auto& [k, a] : curvature) p.add_to_cost(k, a * value, std::abs(a * value));
  if (value == 0) return;
  for (const auto& [i, a] : column) {
    p.shift_row_bounds(i, {-a * value, -a * value}, std::abs(a * value));
  }
}

void reduce_column(Reducer& r, int j) {
  const EditableProblem::Column& column = r.problem.column(j);
  const Interval bounds = column.bounds;
  if (bounds.lower == bounds.upper) {
    fix_column(r, j, bounds.lower);
  } else if (column.curved) {
    reduce_curved_column(r, j);
  } else if (column.cost == 0 && column.count == 0) {
    fix_column(r, j, clip(0, bounds.lower, bounds.upper));
  } else {
    for (const int sign : kSigns) {
      if (column.locks[sign] > 0 || sign * column.cost > 0) continue;
      if (std::isfinite(bounds[sign])) {
        fix_column(r, j, bounds[sign]);
      } else if (column.cost == 0) {
        absorb(r, j);
      } else {
        r.ray = {{j, static_cast<double>(sign)}};
      }
      return;
    }
  }
}

void remove_slacks(Reducer& r) {
  for (int j = 0; j < r.problem.cols() && r.proceeds(); ++j) {
    const EditableProblem::Column& column = r.problem.column(j);
    if (!column.live || column.count != 1 || column.cost != 0 || column.curved) continue;
    bool conic = false;
    r.problem.each_in_column(j, [&](int i, double) { conic = r.problem.row(i).conic; });
    if (!conic) absorb(r, j);
  }
}

}  // namespace rip2alm
