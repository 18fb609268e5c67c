// Megiddo's construction. The point is first made complementary: each variable either lies at a
// bound or has no reduced cost. A basis is drawn from the second kind. Then each basic variable's
// reduced cost, and each nonbasic variable's distance from a bound, is pushed to 0; whatever blocks
// a push changes places with the variable pushed. Both keep the objective as it is.
#include "rip2alm/qp/simplex/crossover.hpp"

namespace rip2alm {
namespace {

constexpr double kCrashTolerance = 1e-3;     // a column that adds less is better pushed in later
constexpr double kPushTolerance = 1e-9;      // far below the errors of the point
constexpr double kSmallestPushPivot = 1e-5;  // what smaller ones let through is cleaned up later
constexpr double kFarStep = 1e6;             // in scaled units: it would leave only ten digits

/// Returns the variables that are left between their bounds, the farthest inside first.
std::vector<int> make_complementary(Tableau& t, const Vec& x, const Vec& multipliers) {
  const StandardForm& form = t.form;
  std::vector<std::pair<double, int>> inside;
  for (int j = 0; j < form.variables(); ++j) {
    const double value = clip(x[j], form.lower[j], form.upper[j]);
    const double d = form.cost[j] - form.matrix.view().dot(j, multipliers.data());
    const double bound = d > 0 ? form.lower[j] : form.upper[j];
    const double depth = std::min(value - form.lower[j], form.upper[j] - value);
    const bool held = std::abs(value - bound) <= std::abs(d);
    t.x[j] = held ? bound : value;
    t.d[j] = held ? d : 0;
    if (!held && depth > 0) inside.emplace_back(-depth, j);
  }
  std::ranges::sort(inside);
  std::vector<int> variables;
  variables.reserve(inside.size());
  for (const auto& [depth, j] : inside) variables.push_back(j);
  return variables;
}

void push_reduced_costs(Tableau& t) {
  SparseVector row;
  SparseVector no_flips;
  for (const int j : std::vector(t.basis.variables())) {
    const int position = t.basis.position(j);
    if (position < 0 || std::abs(t.d[j]) <= t.dual_tolerance) continue;
    t.context.poll();
    t.basis.row(position, false, row);
    const double direction = t.d[j] > 0 ? 1 : -1;
    const Tableau::Blocker blocker =
        t.dual_ratio(row, direction, std::abs(t.d[j]), kSmallestPushPivot, 0, no_flips);
    t.move_duals(row, j, direction * blocker.step);
    if (blocker.index >= 0 && !t.exchange(position, blocker.index, blocker.pivot)) t.refactor();
  }
}

/// Returns false, having done nothing, if no bound stops variable j within `horizon`.
bool push(Tableau& t, int j, const SparseVector& column, double direction, double horizon) {
  const Tableau::Blocker blocker =
      t.primal_ratio(column, direction, t.room(j, direction), kSmallestPushPivot);
  if (!(blocker.step < horizon)) return false;
  t.move(j, column, direction * blocker.step);
  const int stopped = blocker.index < 0 ? j : t.basis.variables()[blocker.index];
  const bool rises = blocker.index < 0 ? direction > 0 : direction * blocker.pivot < 0;
  t.x[stopped] = rises ? t.upper[stopped] : t.lower[stopped];
  if (blocker.index >= 0 && !t.exchange(blocker.index, j, blocker.pivot)) t.refactor();
  return true;
}

}  // namespace

void cross_over(Tableau& tableau, const Vec& x, const Vec& multipliers) {
  tableau.primal_tolerance = tableau.dual_tolerance = kPushTolerance;
  tableau.factor(make_complementary(tableau, x, multipliers), kCrashTolerance);
  push_reduced_costs(tableau);
}

bool push_to_bounds(Tableau& t, bool to_far_bounds) {
  t.primal_tolerance = kPushTolerance;
  SparseVector column;
  bool moved = false;
  for (int j = 0; j < t.form.variables(); ++j) {
    if (t.basis.position(j) >= 0 || t.primal_violation(j) >= 0) continue;
    t.context.poll();
    t.basis.column(j, false, column);
    const double value = t.x[j].hi;
    const double nearer = t.room(j, 1) < t.room(j, -1) ? 1 : -1;
    const double horizon = kFarStep + std::abs(value);
    const bool bound_is_near = std::abs(nearer > 0 ? t.upper[j].hi : t.lower[j].hi) < kFarStep;
    const double first = bound_is_near ? nearer : value > 0 ? -1 : 1;
    const bool stopped =
        push(t, j, column, first, horizon) || push(t, j, column, -first, kFarStep) ||
        (to_far_bounds && (push(t, j, column, first, kInf) || push(t, j, column, -first, kInf)));
    moved = moved || stopped || value != 0;
    if (stopped) continue;
    t.move(j, column, -value);
    t.x[j] = 0;
  }
  return moved;
}

}  // namespace rip2alm
