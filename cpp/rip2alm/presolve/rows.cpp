// Rules that compare a row's bounds with what its columns can add up to.
#include "rip2alm/presolve/rules.hpp"

namespace rip2alm {
namespace {

constexpr double kMet = 1e-13;      // of the terms of a row: an excess this small is their rounding
constexpr double kConflict = 1e-9;  // a smaller excess may be the rounding of decimal data

// Along a chain of forcing rows the multipliers can grow beyond 1e30. A larger one is as good, and
// keeps the rounding of such terms from giving a reduced cost the wrong sign.
constexpr double kOvershoot = 1e-12;

/// Side `sign` of a row gave bounds to some of its columns. A multiplier of such a bound
/// belongs to the row, which passes it on to the bounds of its other columns.
class BoundsFromRow final : public Reduction {
 public:
  BoundsFromRow(int row, int sign, Coefficients bounded, Coefficients others)
      : row_(row), sign_(sign), bounded_(bounded), others_(others) {}

  void undo(Restoration& r) const override {
    double size = 0;
    for (const auto& [j, a] : bounded_) size = std::max(size, -sign_ * r.gradient[j] / a);
    if (size == 0) return;
    if (others_.empty()) size *= 1 + kOvershoot;
    r.y[row_] += sign_ * size;
    for (const Coefficients part : {bounded_, others_}) {
      for (const auto& [j, a] : part) r.gradient[j] += sign_ * size * a;
    }
  }

 private:
  int row_, sign_;
  Coefficients bounded_, others_;
};

/// How far the end `end` of the activity lies beyond side `sign`, relative to the terms.
double excess(const EditableProblem::Row& row, int sign, int end) {
  const Activity activity = row.count == 0 ? Activity() : row.activity[end];
  const double bound = row.bounds[sign];
  if (std::isinf(bound)) return -kInf;
  if (activity.infinite > 0) return sign * end * kInf;
  const double beyond = sign * (activity.finite_part() - bound);
  return beyond == 0 ? 0 : beyond / (row.terms + activity.terms() + std::abs(bound));
}

void force(Reducer& r, int i, int sign) {
  const Coefficients row = r.keep_row(i);
  r.postsolve.push<BoundsFromRow>(i, sign, row, Coefficients());
  r.problem.remove_row(i);
  for (const auto& [j, a] : row) fix_column(r, j, r.problem.column(j).bounds[-sign * sign_of(a)]);
}

/// Drops the sides of an inequality for which idle(sign) holds. Returns whether the row is gone.
template <class Idle>
bool drop_idle_sides(EditableProblem& p, int i, Idle idle) {
  const Ends<bool> is_idle{idle(-1), idle(1)};
  if (is_idle.lower && is_idle.upper) {
    p.remove_row(i);
    return true;
  }
  for (const int sign : kSigns) {
    Interval bounds = p.row(i).bounds;
    if (!is_idle[sign] || std::isinf(bounds[sign]) || p.row(i).is_equation()) continue;
    bounds[sign] = sign * kInf;
    p.set_row_bounds(i, bounds);
  }
  return false;
}

struct ImpliedBound {
  double value;
  int row = -1;
  int side = 0;
};

std::vector<Ends<ImpliedBound>> tightest_bounds(EditableProblem& p) {
  std::vector<Ends<ImpliedBound>> bounds(p.cols());
  for (int j = 0; j < p.cols(); ++j) {
    bounds[j] = {{p.column(j).bounds.lower}, {p.column(j).bounds.upper}};
  }
  p.each_entry([&](int i, int j, double a) {
    for (const int sign : kSigns) {
      const double implied = p.implied_bound(i, j, a, sign);
      if (sign * implied < sign * bounds[j][sign].value) {
        bounds[j][sign] = {implied, i, sign * sign_of(a)};
      }
    }
  });
  return bounds;
}

}  // namespace

void reduce_row(Reducer& r, int i) {
  EditableProblem& p = r.problem;
  const EditableProblem::Row& row = p.row(i);
  if (row.conic) return;
  if (drop_idle_sides(p, i, [&](int sign) { return excess(row, sign, sign) <= kMet; })) return;
  for (const int sign : kSigns) {
    const double beyond = excess(row, sign, -sign);
    if (beyond > kConflict) {
      r.farkas = {{i, static_cast<double>(sign)}};
      return;
    }
    if (beyond >= -kMet) {
      force(r, i, sign);
      return;
    }
  }
  if (row.count == 1) {
    const auto [j, a] = r.keep_row(i).front();
    tighten_bounds(r, i, j, a);
    p.remove_row(i);
  } else if (row.count == 2 && row.is_equation()) {
    substitute_doubleton(r, i);
  }
}

void tighten_bounds(Reducer& r, int i, int j, double a) {
  EditableProblem& p = r.problem;
  const Interval before = p.column(j).bounds;
  Interval bounds = before;
  for (const int sign : kSigns) {
    const double implied = clip(p.implied_bound(i, j, a, sign), bounds.lower, bounds.upper);
    if (is_implied(implied, before[sign], sign)) continue;
    bounds[sign] = implied;
    const Coefficient own{j, a};
    r.postsolve.push<BoundsFromRow>(i, sign * sign_of(a), r.postsolve.keep({&own, 1}),
                                    r.keep_row(i, j));
  }
  if (bounds.lower != before.lower || bounds.upper != before.upper) p.set_column_bounds(j, bounds);
}

/// An implied bound counts only while the side that it came from is there, so each removal leaves
/// the feasible set as it is, and the multiplier of the row is 0.
void remove_implied_rows(Reducer& r) {
  EditableProblem& p = r.problem;
  const std::vector<Ends<ImpliedBound>> implied = tightest_bounds(p);
  for (int i = 0; i < p.rows() && r.proceeds(); ++i) {
    if (!p.row(i).live || p.row(i).is_equation()) continue;
    drop_idle_sides(p, i, [&](int sign) {
      if (std::isinf(p.row(i).bounds[sign])) return true;
      double most = -p.row(i).bounds[sign];
      double terms = std::abs(most);
      p.each_in_row(i, [&](int j, double a) {
        const int end = sign * sign_of(a);
        const ImpliedBound& bound = implied[j][end];
        const bool holds = bound.row >= 0 && bound.row != i && p.row(bound.row).live &&
                           std::isfinite(p.row(bound.row).bounds[bound.side]);
        const double term = a * (holds ? bound.value : p.column(j).bounds[end]);
        most += term;
        terms += std::abs(term);
      });
      return sign * denoised(most, terms) <= 0;
    });
  }
}

}  // namespace rip2alm
