// A wide LP is finished by sifting: columns that lie at a bound of 0 with a clear reduced cost are
// left out, priced against each solution, and brought in if they would improve it.
#include "rip2alm/qp/simplex/vertex.hpp"

#include "rip2alm/qp/shortlists.hpp"
#include "rip2alm/qp/simplex/crossover.hpp"
#include "rip2alm/qp/simplex/simplex.hpp"

namespace rip2alm {
namespace {

constexpr int kSiftedPerRow = 5;     // idle columns for each row; with fewer, dual pushes go astray
constexpr int kFewestSifted = 2000;  // so few cost less than one more round would
constexpr double kClearCost = 1e-4;  // of its terms: far above the errors of the point
constexpr double kPricingNoise = 16 * kEpsilon;  // of the terms of a sum in plain doubles
constexpr int kMostPushes = 3;  // a repaired basis leaves variables between their bounds

int sifted_count(const Problem& p) { return kSiftedPerRow * p.rows() + kFewestSifted; }

/// As a share of its terms, and negative if the column would leave 0.
double relative_reduced_cost(const Problem& p, int j, const Vec& y, double cost_weight) {
  if (p.lower[j] != 0 && p.upper[j] != 0) return -1;
  double d = cost_weight * p.c[j];
  double terms = std::abs(d);
  p.A.each(j, [&](int i, double a) {
    d += a * y[i];
    terms += std::abs(a * y[i]);
  });
  if (p.lower[j] == p.upper[j]) return 1;
  return terms == 0 ? 0 : (p.lower[j] == 0 ? d : -d) / terms;
}

/// The columns whose part in Ax, against the largest, is above their reduced cost's share: as at an
/// interior point, where neither is quite 0.
std::vector<char> columns_in_use(const Problem& p, const Point& point) {
  Vec part(p.cols());
  Vec d(p.cols());
  for (int j = 0; j < p.cols(); ++j) {
    double size = 0;
    p.A.each(j, [&](int, double a) { size = std::max(size, std::abs(a)); });
    part[j] = size * std::abs(point.x[j]);
    d[j] = size == 0 ? 0 : std::abs(p.c[j] + p.A.dot(j, point.y.data())) / size;
  }
  const double most_part = largest(part);
  const double most_d = largest(d);
  std::vector<char> used(p.cols());
  for (int j = 0; j < p.cols(); ++j) used[j] = part[j] * most_d > d[j] * most_part ? 1 : 0;
  return used;
}

std::vector<char> first_columns(const Problem& p, const Point& start, Context& context) {
  std::vector<char> chosen(p.cols(), 1);
  if (p.cols() / 2 < sifted_count(p)) return chosen;
  context.charge(4 * p.A.sweep_work());
  if (start.basis.empty()) chosen = columns_in_use(p, start);
  Shortlists idle(1, sifted_count(p));
  for (int j = 0; j < p.cols(); ++j) {
    const double d = relative_reduced_cost(p, j, start.y, 1);
    if (start.basis.empty()) {
      chosen[j] = chosen[j] != 0 || d <= kClearCost ? 1 : 0;
    } else {
      const BasisStatus at_zero = p.lower[j] == 0 ? BasisStatus::lower : BasisStatus::upper;
      chosen[j] = start.basis.columns[j] != at_zero || (p.lower[j] != 0 && p.upper[j] != 0) ? 1 : 0;
    }
    if (chosen[j] == 0) idle.enter(0, d, j);
  }
  idle.each([&](int, double, int j) { chosen[j] = 1; });
  return chosen;
}

/// Returns whether any column that was left out would improve on y, and chooses the best of those.
bool price_the_rest(const Problem& p, const Vec& y, double cost_weight, std::vector<char>& chosen,
                    Context& context) {
  Shortlists improving(1, sifted_count(p));
  bool any = false;
  for (int j = 0; j < p.cols(); ++j) {
    if (chosen[j] != 0) continue;
    const double d = relative_reduced_cost(p, j, y, cost_weight);
    if (d < -kPricingNoise) any = improving.enter(0, d, j) || any;
  }
  context.charge(p.A.sweep_work());
  improving.each([&](int, double, int j) { chosen[j] = 1; });
  return any;
}

BasisStatus status_of(const Tableau& t, int j) {
  if (t.basis.position(j) >= 0) return BasisStatus::basic;
  const bool low = t.room(j, -1) <= 0;
  const bool high = t.room(j, 1) <= 0;
  if (low && high) return t.d[j] < 0 ? BasisStatus::upper : BasisStatus::lower;
  return low ? BasisStatus::lower : high ? BasisStatus::upper : BasisStatus::free;
}

/// A basic variable that is within its noise of a bound or of 0 is put there.
Point point_of(const Tableau& t, const Problem& p) {
  const StandardForm& form = t.form;
  Vec x(length(form.columns));
  Basis basis;
  for (int j = 0; j < p.cols(); ++j) {
    basis.columns.push_back(p.lower[j] == 0 ? BasisStatus::lower : BasisStatus::upper);
  }
  for (int j = 0; j < x.size(); ++j) {
    x[j] = t.x[j].hi;
    for (const double near : {0.0, form.lower[j], form.upper[j]}) {
      if (std::abs(difference(t.x[j], near)) <= t.primal_noise[j]) x[j] = near;
    }
    basis.columns[form.columns[j]] = status_of(t, j);
  }
  Vec multipliers(form.rows());
  for (int i = 0; i < form.rows(); ++i) {
    const int j = form.logical(i);
    multipliers[i] = std::abs(t.d[j]) <= t.dual_noise[j] ? 0 : t.d[j];
    basis.rows.push_back(status_of(t, j));
  }
  return {form.user_x(x), form.user_y(multipliers), {}, {}, std::move(basis)};
}

double objective_of(const Tableau& t) {
  PreciseSum sum;
  for (int j = 0; j < length(t.form.columns); ++j) sum.add(t.form.cost[j], t.x[j]);
  return sum.value.hi * t.form.cost_unit;
}

/// A nonbasic variable whose bound has moved far from it, as when a fixed one is set free, stays
/// where it was. That keeps the basis feasible, and costs one push.
void stay_near(Tableau& t, const Vec& x) {
  for (int j = 0; j < length(t.form.columns); ++j) {
    const bool inside = x[j] >= t.form.lower[j] && x[j] <= t.form.upper[j];
    if (inside && std::abs(t.x[j].hi - x[j]) > std::abs(x[j])) t.x[j] = x[j];
  }
}

SimplexOutcome solve_from(Tableau& tableau, const Point& start, bool to_far_bounds) {
  const StandardForm& form = tableau.form;
  if (start.basis.empty()) {
    cross_over(tableau, form.scaled_x(start.x), form.scaled_multipliers(start.y));
    push_to_bounds(tableau, to_far_bounds);
  } else {
    load_basis(tableau, start.basis);
    stay_near(tableau, form.scaled_x(start.x));
  }
  for (int pushes = 0; pushes < kMostPushes; ++pushes) {
    SimplexOutcome outcome = run_simplex(tableau);
    if (outcome.kind != SimplexOutcome::vertex || !push_to_bounds(tableau, to_far_bounds))
      return outcome;
  }
  return {};
}

}  // namespace

void load_basis(Tableau& t, const Basis& basis) {
  const StandardForm& form = t.form;
  std::vector<int> basic;
  for (int j = 0; j < form.variables(); ++j) {
    const int i = j - form.logical(0);
    const BasisStatus status = i < 0 ? basis.columns[form.columns[j]] : basis.rows[i];
    const double bound = status == BasisStatus::lower   ? form.lower[j]
                         : status == BasisStatus::upper ? form.upper[j]
                                                        : 0;
    t.x[j] = clip(std::isfinite(bound) ? bound : 0, form.lower[j], form.upper[j]);
    if (status == BasisStatus::basic) basic.push_back(j);
  }
  t.factor(basic, 0);
}

bool finish_lp(const Problem& problem, const Point& start, bool to_far_bounds,
               SolutionChecker& checker, Driver& driver) {
  std::vector<char> chosen = first_columns(problem, start, driver.context);
  Point point;
  for (const Point* from = &start;; from = &point) {
    std::vector<int> columns;
    for (int j = 0; j < problem.cols(); ++j) {
      if (chosen[j] != 0) columns.push_back(j);
    }
    const StandardForm form(problem, std::move(columns), driver.context);
    Tableau tableau(form, driver.context, driver.phase().iterations);
    SimplexOutcome outcome = solve_from(tableau, *from, to_far_bounds);
    if (outcome.kind == SimplexOutcome::failed) return false;
    point = point_of(tableau, problem);
    if (outcome.kind == SimplexOutcome::ray) {
      return checker.examine_original({}, std::move(outcome.certificate)) &&
             checker.examine_feasible_point(point, true);
    }
    const bool solved = outcome.kind == SimplexOutcome::vertex;
    if (price_the_rest(problem, solved ? point.y : outcome.certificate, solved ? 1 : 0, chosen,
                       driver.context))
      continue;
    if (!solved) return checker.examine_original(std::move(outcome.certificate), {});
    checker.accept_finished(point, objective_of(tableau));
    return true;
  }
}

}  // namespace rip2alm
