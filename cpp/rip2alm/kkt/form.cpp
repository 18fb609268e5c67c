#include "rip2alm/kkt/form.hpp"

#include "rip2alm/model/equations.hpp"

namespace rip2alm {
namespace {

double nearest_power(double value) { return std::exp2(std::round(std::log2(value))); }

/// All rows of a cone get the least of their factors. An empty row has no say.
void share_factors(const ConeLayout& layout, const SparseView& rows, Eigen::Ref<Vec> factors) {
  for (int k = 0; k < layout.count(); ++k) {
    if (layout.cones()[k].kind == Cone::Kind::nonnegative) continue;
    double least = kInf;
    for (int i = layout.start(k); i < layout.start(k + 1); ++i) {
      if (rows.count(i) > 0) least = std::min(least, factors[i]);
    }
    factors.segment(layout.start(k), layout.size(k)).setConstant(least < kInf ? least : 1);
  }
}

/// The geometric mean of the scaled diagonal of P where it is positive, or 0.
double usual_curvature(const Problem& p, const Vec& col) {
  double logarithms = 0;
  int count = 0;
  for (const double entry : Vec(diagonal_of(p.P, p.cols()).cwiseProduct(col.cwiseAbs2()))) {
    if (entry <= 0) continue;
    logarithms += std::log(entry);
    ++count;
  }
  return count == 0 ? 0 : std::exp(logarithms / count);
}

}  // namespace

void KktForm::set_matrices(const ConicProblem& problem, Context& context) {
  const Problem& linear = problem.linear;
  const int entries = problem.G.rows;
  layout = ConeLayout(0, {problem.cones.begin(), problem.cones.end()});
  std::optional<WithEquations> equations;
  if (entries > 0) equations.emplace(problem);
  const Problem& all = equations ? equations->problem() : linear;
  Scaling s = scale_matrix(all, context);
  if (entries > 0) share_factors(layout, transpose(problem.G).view(), s.row.tail(entries));
  s.row = s.row.unaryExpr(&nearest_power);
  s.col = s.col.unaryExpr(&nearest_power);
  scale_vectors(all, s);
  // Without cones the Newton matrix is all that has to be balanced, and the vectors are not in it.
  if (const double curvature = usual_curvature(linear, s.col); curvature > 0 && entries == 0)
    s.dual = curvature * s.primal;
  s.primal = nearest_power(s.primal);
  s.dual = nearest_power(s.dual);

  units_ = {s.primal * s.col, s.dual * s.row.head(linear.rows()), s.dual * s.row.tail(entries)};
  objective_unit_ = s.primal * s.dual;
  P = scaled(linear.P, s.primal / s.dual * s.col, s.col);
  A = scaled(linear.A, s.row.head(linear.rows()), s.col);
  G = entries > 0 ? scaled(problem.G, s.row.tail(entries), s.col) : Sparse();
  A_by_row = transpose(A.view());
  G_by_row = transpose(G.view());
  set_vectors(problem);
}

void KktForm::set_vectors(const ConicProblem& problem) {
  const Problem& p = problem.linear;
  const double inverse = 1 / objective_unit_;
  c = inverse * as_vector(p.c).cwiseProduct(units_.x);
  lower = as_vector(p.lower).cwiseQuotient(units_.x);
  upper = as_vector(p.upper).cwiseQuotient(units_.x);
  row_lower = inverse * as_vector(p.row_lower).cwiseProduct(units_.y);
  row_upper = inverse * as_vector(p.row_upper).cwiseProduct(units_.y);
  h = inverse * as_vector(problem.h).cwiseProduct(units_.u);
}

}  // namespace rip2alm
