// With the basis fixed, a change of one cost moves the reduced costs along a row of the tableau,
// and a change of one bound moves the basic variables along a column. Each range is two ratio
// tests.
#include <stdexcept>

#include "rip2alm/check/input.hpp"
#include "rip2alm/qp/simplex/vertex.hpp"
#include "rip2alm/solver.hpp"

namespace rip2alm {
namespace {

constexpr double kRangingPivot = 1e-11;  // a smaller entry of the tableau is taken for rounding
constexpr double kOptimalBasis = 1e-6;   // in scaled units: no rounding explains a larger violation

void require_optimal(const Tableau& t, const Basis& basis) {
  for (int j = 0; j < t.form.variables(); ++j) {
    const int i = j - t.form.logical(0);
    const bool basic = t.basis.position(j) >= 0;
    const double violation = basic ? t.primal_violation(j) : t.dual_violation(j);
    const double size = 1 + std::abs(basic ? t.x[j].hi : t.form.cost[j]);
    if (basic != ((i < 0 ? basis.columns[j] : basis.rows[i]) == BasisStatus::basic) ||
        violation > kOptimalBasis * size) {
      throw std::invalid_argument("the basis is not an optimal one of this problem");
    }
  }
}

/// How far the cost of variable j may fall and rise.
std::array<double, 2> cost_room(Tableau& t, int j) {
  if (t.basis.position(j) < 0) {
    return {t.room(j, 1) > 0 ? std::max(t.d[j], 0.0) : kInf,
            t.room(j, -1) > 0 ? std::max(-t.d[j], 0.0) : kInf};
  }
  SparseVector row;
  SparseVector no_flips;
  t.basis.row(t.basis.position(j), false, row);
  return {t.dual_ratio(row, -1, kInf, kRangingPivot, 0, no_flips).step,
          t.dual_ratio(row, 1, kInf, kRangingPivot, 0, no_flips).step};
}

/// The range of the bound that logical j is at, or nearer to. An equation's two move together.
std::array<double, 2> bound_range(Tableau& t, int j) {
  const double value = t.x[j].hi;
  const bool equation = t.form.lower[j] == t.form.upper[j];
  const bool high = t.room(j, 1) < t.room(j, -1);
  if (std::isinf(t.primal_violation(j))) return {-kInf, kInf};
  if (t.basis.position(j) >= 0 || t.primal_violation(j) < 0) {
    return {equation || high ? value : -kInf, equation || !high ? value : kInf};
  }
  SparseVector column;
  t.basis.column(j, false, column);
  const auto reach = [&](double direction) {
    const bool outwards = equation || high == (direction > 0);
    return t.primal_ratio(column, direction, outwards ? kInf : t.room(j, direction), kRangingPivot)
        .step;
  };
  return {value - reach(-1), value + reach(1)};
}

}  // namespace

Ranges ranging(const Problem& problem, const Basis& basis, const Hooks& hooks) try {
  validate(problem);
  validate(basis, problem);
  if (problem.P.nonzeros() > 0) throw std::invalid_argument("ranging needs an LP");
  Context context(1, kInf, hooks.should_stop);
  const StandardForm form(problem, context);
  Offset pivots = 0;
  Tableau t(form, context, pivots);
  load_basis(t, basis);
  t.recompute();
  require_optimal(t, basis);
  Ranges ranges;
  for (int j = 0; j < form.variables(); ++j) {
    context.poll();
    if (j < problem.cols()) {
      const auto [fall, rise] = cost_room(t, j);
      const double unit = form.cost_unit / form.unit[j];
      ranges.cost.push_back({problem.c[j] - unit * fall, problem.c[j] + unit * rise});
    } else {
      const auto [low, high] = bound_range(t, j);
      ranges.row_bound.push_back({form.unit[j] * low, form.unit[j] * high});
    }
  }
  return ranges;
} catch (const SingularBasis&) {
  throw std::invalid_argument("the basis is too near singular for its ranges to be found");
}

}  // namespace rip2alm
