// Rules from bounds on y. A column that may rise without end has c_j + Σ a_ij y_i ≥ 0, and only the
// rows that lock it can give a positive term. So with one lock, a_ij y_i ≥ −c_j; and likewise for a
// column that may fall. Each rule removes a condition on y that the others imply, which leaves the
// dual problem as it is: there is nothing to undo but the fixing of a column.
#include "rip2alm/presolve/rules.hpp"

namespace rip2alm {
namespace {

struct MultiplierBound {
  double value;
  int column = -1;
};

bool bounds_a_multiplier(const EditableProblem::Column& column, int sign) {
  return column.live && !column.curved && std::isinf(column.bounds[sign]) &&
         column.locks[sign] == 1;
}

Coefficient only_lock(EditableProblem& p, int j, int sign) {
  Coefficient lock{};
  p.each_in_column(j, [&](int i, double a) {
    if (std::isfinite(p.row(i).bounds[sign * sign_of(a)])) lock = {i, a};
  });
  return lock;
}

/// The bound that y_i has from the row's own sides.
double sign_bound(const EditableProblem::Row& row, int sign) {
  return std::isinf(row.bounds[sign]) ? 0 : sign * kInf;
}

std::vector<Ends<MultiplierBound>> multiplier_bounds(EditableProblem& p) {
  std::vector<Ends<MultiplierBound>> bounds(p.rows());
  for (int i = 0; i < p.rows(); ++i) {
    bounds[i] = {{sign_bound(p.row(i), -1)}, {sign_bound(p.row(i), 1)}};
  }
  for (int j = 0; j < p.cols(); ++j) {
    for (const int sign : kSigns) {
      if (!bounds_a_multiplier(p.column(j), sign)) continue;
      const auto [i, a] = only_lock(p, j, sign);
      const int end = -sign * sign_of(a);
      const double value = -p.column(j).cost / a;
      if (end * value < end * bounds[i][end].value) bounds[i][end] = {value, j};
    }
  }
  return bounds;
}

}  // namespace

void fix_dominated_columns(Reducer& r) {
  EditableProblem& p = r.problem;
  const std::vector<Ends<MultiplierBound>> implied = multiplier_bounds(p);
  for (int j = 0; j < p.cols() && r.proceeds(); ++j) {
    const EditableProblem::Column& column = p.column(j);
    for (const int sign : kSigns) {
      if (!column.live || column.curved || std::isinf(column.bounds[sign])) continue;
      double worst = column.cost;  // the reduced cost that speaks most against the bound
      double terms = std::abs(worst);
      p.each_in_column(j, [&](int i, double a) {
        const int end = sign * sign_of(a);
        const MultiplierBound& bound = implied[i][end];
        const bool holds = bound.column >= 0 && bound.column != j && p.column(bound.column).live;
        const double term = a * (holds ? bound.value : sign_bound(p.row(i), end));
        worst += term;
        terms += std::abs(term);
      });
      if (sign * denoised(worst, terms) <= 0) fix_column(r, j, column.bounds[sign]);
    }
  }
}

void bind_only_lock(Reducer& r, int j, int sign) {
  const auto [i, a] = only_lock(r.problem, j, sign);
  const double bound = r.problem.row(i).bounds[sign * sign_of(a)];
  if (!r.problem.row(i).is_equation()) r.problem.set_row_bounds(i, {bound, bound});
}

void find_binding_rows(Reducer& r) {
  for (int j = 0; j < r.problem.cols() && r.proceeds(); ++j) {
    const EditableProblem::Column& column = r.problem.column(j);
    for (const int sign : kSigns) {
      if (bounds_a_multiplier(column, sign) && sign * column.cost <= 0) bind_only_lock(r, j, sign);
    }
  }
}

}  // namespace rip2alm
