// Gaussian elimination of a column whose bounds are implied, by one of its equations.
#include <optional>

#include "rip2alm/presolve/rules.hpp"

namespace rip2alm {
namespace {

// A pivot must not be small both in its row and in its column. Along a chain of pivots the
// quotients multiply, as when a discretised PDE is solved by marching, so the limit is on their
// product.
constexpr double kMostGrowth = 100;
constexpr int kMostFill = 10;       // new entries beyond those that go, for a row and a column
constexpr int kMostProducts = 400;  // of a pivot's row and column; more is not worth counting
// A pivot with so many entries in both its row and its column may add none. On a mesh it would
// widen the stencil, which makes the factor no cheaper and far worse conditioned.
constexpr int kStencil = 5;

/// The equation gives x, and the column's reduced cost of 0 gives y. All other reduced costs stay.
class Substitution final : public Reduction {
 public:
  Substitution(EditableProblem::Entry pivot, double rhs, double cost, double curvature,
               Coefficients row, Coefficients column)
      : pivot_(pivot), rhs_(rhs), cost_(cost), curvature_(curvature), row_(row), column_(column) {}

  void undo(Restoration& r) const override {
    r.x[pivot_.column] = (r.constant(rhs_) - dot(row_, r.x)) / pivot_.value;
    r.y[pivot_.row] =
        -(r.constant(cost_ + curvature_ * r.x[pivot_.column]) + dot(column_, r.y)) / pivot_.value;
    r.gradient[pivot_.column] = 0;
  }

 private:
  EditableProblem::Entry pivot_;
  double rhs_, cost_, curvature_;
  Coefficients row_, column_;
};

/// A curved column must have no neighbour in P, and one in the row, which takes over its square.
void substitute(Reducer& r, int i, int j, double pivot) {
  EditableProblem& p = r.problem;
  const Coefficients row = r.keep_row(i, j);
  const Coefficients column = r.keep_column(j, i);
  const double rhs = p.row(i).bounds.upper;
  const double rhs_terms = std::max(p.row(i).terms, std::abs(rhs));
  const double curvature = p.column(j).curved ? p.own_curvature(j) : 0;
  const double bent = curvature * rhs / pivot;
  const double cost = p.column(j).cost + bent;
  const double cost_terms = std::max({p.column(j).terms, std::abs(cost), std::abs(bent)});
  r.postsolve.push<Substitution>(EditableProblem::Entry{i, j, pivot}, rhs, p.column(j).cost,
                                 curvature, row, column);
  p.remove_row(i);
  p.remove_column(j);
  for (const auto& [k, a] : column) {
    const double factor = -a / pivot;
    p.raise_row_growth(k, p.row(i).growth * std::abs(factor));
    for (const auto& [l, value] : row) p.add_to_entry(k, l, factor * value);
    if (rhs != 0) p.shift_row_bounds(k, {factor * rhs, factor * rhs}, std::abs(factor) * rhs_terms);
  }
  for (const auto& [l, value] : row) {
    p.raise_column_growth(l, p.column(j).growth * std::abs(value / pivot));
    if (curvature > 0) p.add_to_curvature(l, curvature * square(value / pivot));
    if (cost != 0) p.add_to_cost(l, -cost * (value / pivot), cost_terms * std::abs(value / pivot));
  }
}

bool is_implied_free(EditableProblem& p, int j) {
  const Interval bounds = p.column(j).bounds;
  Ends<bool> implied{std::isinf(bounds.lower), std::isinf(bounds.upper)};
  p.each_in_column(j, [&](int i, double a) {
    for (const int sign : kSigns) {
      implied[sign] =
          implied[sign] || is_implied(bounds[sign], p.implied_bound(i, j, a, sign), sign);
    }
  });
  return implied.lower && implied.upper;
}

/// Whether a pivot is large enough, and adds few entries beyond those that it removes.
bool is_good_pivot(EditableProblem& p, int i, int j, double pivot,
                   const std::vector<Coefficient>& column) {
  const double in_row = p.row(i).count;
  const double products = (in_row - 1) * (length(column) - 1);
  if (products > kMostProducts) return false;
  std::vector<int> others;
  double row_largest = 0;
  p.each_in_row(i, [&](int l, double a) {
    row_largest = std::max(row_largest, std::abs(a));
    if (l != j) others.push_back(l);
  });
  double column_largest = 0;
  for (const auto& [k, a] : column) column_largest = std::max(column_largest, std::abs(a));
  const double growth =
      std::min(p.column(j).growth * row_largest, p.row(i).growth * column_largest);
  if (growth > kMostGrowth * std::abs(pivot)) return false;
  const int allowed = std::min(p.row(i).count, length(column)) < kStencil ? kMostFill : 0;
  double fill = products - (in_row + length(column) - 1);
  if (fill <= allowed) return true;
  for (const auto& [k, a] : column) {
    for (const int l : others) fill -= k != i && p.has_entry(k, l) ? 1 : 0;
  }
  return fill <= allowed;
}

bool share_a_cone_row(EditableProblem& p, int j, int other) {
  std::vector<int> rows;
  p.each_in_column(j, [&](int i, double) {
    if (p.row(i).conic) rows.push_back(i);
  });
  return std::ranges::any_of(rows, [&](int i) { return p.has_entry(i, other); });
}

/// The direction in which row i alone keeps column j from gaining, if there is one.
std::optional<int> gaining_direction(const EditableProblem& p, int i, int j, double a) {
  for (const int sign : kSigns) {
    if (p.column(j).locks[sign] == 1 && sign * p.column(j).cost <= 0 &&
        std::isfinite(p.row(i).bounds[sign * sign_of(a)])) {
      return sign;
    }
  }
  return std::nullopt;
}

}  // namespace

/// The column that goes gives its bounds to the other. It is the shorter one if it can be, so that
/// a chain of equations costs n log n; and a curved one only if the other cannot go.
void substitute_doubleton(Reducer& r, int i) {
  EditableProblem& p = r.problem;
  const Coefficients row = r.keep_row(i);
  Coefficient goes = row[0];
  Coefficient stays = row[1];
  const auto obstacles = [&](Coefficient one, Coefficient other) {
    const EditableProblem::Column& column = p.column(one.index);
    if (column.growth * std::abs(other.value) > kMostGrowth * std::abs(one.value) ||
        (column.in_cone && !share_a_cone_row(p, one.index, other.index))) {
      return kInf;
    }
    return !column.curved ? 0.0 : p.own_curvature(one.index) > 0 ? 1.0 : kInf;
  };
  if (p.column(stays.index).count < p.column(goes.index).count) std::swap(goes, stays);
  if (obstacles(stays, goes) < obstacles(goes, stays)) std::swap(goes, stays);
  if (obstacles(goes, stays) == kInf) return;
  tighten_bounds(r, i, stays.index, stays.value);
  substitute(r, i, goes.index, goes.value);
}

void substitute_free_columns(Reducer& r) {
  EditableProblem& p = r.problem;
  std::vector<int> candidates;
  for (int j = 0; j < p.cols(); ++j) {
    const EditableProblem::Column& column = p.column(j);
    if (column.live && !column.curved && !column.in_cone) candidates.push_back(j);
  }
  constexpr int kShort = 2;  // such a column makes no fill, so it goes first
  std::ranges::stable_partition(candidates, [&](int j) { return p.column(j).count <= kShort; });
  std::vector<Coefficient> column;
  for (const int j : candidates) {
    if (!r.proceeds()) return;
    if (p.column(j).count > kMostProducts || !is_implied_free(p, j)) continue;
    column.clear();
    p.each_in_column(j, [&](int i, double a) { column.push_back({i, a}); });
    const auto is_short = [&](const Coefficient& entry) {
      return !p.row(entry.index).conic &&
             (p.row(entry.index).count - 1.0) * (length(column) - 1) <= kMostProducts;
    };
    if (std::ranges::none_of(column, is_short)) continue;
    std::ranges::sort(column, {}, [&](const Coefficient& entry) {
      return std::pair(p.row(entry.index).count, entry.index);
    });
    for (const auto& [i, a] : column) {
      if (p.row(i).conic) continue;
      const std::optional<int> gains = gaining_direction(p, i, j, a);
      if ((!p.row(i).is_equation() && !gains) || !is_good_pivot(p, i, j, a, column)) continue;
      if (gains) bind_only_lock(r, j, *gains);
      substitute(r, i, j, a);
      break;
    }
  }
}

}  // namespace rip2alm
