#include "rip2alm/conic/form.hpp"

#include <utility>

#include "rip2alm/conic/scaling.hpp"

namespace rip2alm {

ConicForm::ConicForm(const ConicProblem& problem, Side side, bool scale, Context& context)
    : problem_(problem), primal_(standard_form()) {
  if (side != Side::primal) dual_.emplace(primal_);
  // The dual has P in its constraints too, so with P it has to win by the primal's equations.
  const int order = primal_.cols() + (primal_.P.cols() > 0 ? 0 : primal_.layout.zeros());
  if (side == Side::automatic && dual_ && dual_->order() >= order) dual_.reset();
  program_ = dual_ ? dual_->program() : std::exchange(primal_, {});
  scaling_ = {Vec::Ones(program_.rows()), Vec::Ones(program_.cols())};
  if (!scale) return;
  scaling_ = choose_scaling(program_, context);
  apply_scaling(scaling_, program_);
}

/// The rows are the equations, the inequalities, and then those of G.
ConeProgram ConicForm::standard_form() {
  const Problem& p = problem_.linear;
  std::vector<double> b;
  int zeros = 0;
  for (const bool equations : {true, false}) {
    zeros = length(b);
    for (int index = 0; index < p.rows() + p.cols(); ++index) {
      const double lower = index < p.rows() ? p.row_lower[index] : p.lower[index - p.rows()];
      const double upper = index < p.rows() ? p.row_upper[index] : p.upper[index - p.rows()];
      if ((lower == upper) != equations) continue;
      for (const auto& [sign, bound] : {std::pair(1.0, upper), std::pair(-1.0, lower)}) {
        if (std::isinf(bound) || (equations && sign < 0)) continue;
        limits_.push_back({index, sign});
        b.push_back(sign * bound);
      }
    }
  }
  const Sparse rows = transpose(p.A);
  Sparse linear(p.cols());
  for (const auto [index, sign] : limits_) {
    if (index < p.rows()) {
      rows.view().each(index, [&, by = sign](int j, double value) { linear.push(j, by * value); });
    } else {
      linear.push(index - p.rows(), sign);
    }
    linear.close_column();
  }
  std::vector<Cone> cones;
  if (length(b) > zeros) cones.push_back({Cone::Kind::nonnegative, length(b) - zeros});
  cones.insert(cones.end(), problem_.cones.begin(), problem_.cones.end());
  b.insert(b.end(), problem_.h.begin(), problem_.h.end());
  return {p.P.nonzeros() > 0 ? add(p.P, 0, {}) : Sparse(),
          stacked(transpose(linear.view()).view(), problem_.G),
          as_vector(p.c),
          as_vector(b),
          p.offset,
          ConeLayout(zeros, std::move(cones))};
}

Point ConicForm::restore(const ConeIterate& iterate, Affine kind) const {
  ConeIterate at{scaling_.primal * iterate.x.cwiseProduct(scaling_.col),
                 scaling_.primal * iterate.s.cwiseQuotient(scaling_.row),
                 scaling_.dual * iterate.z.cwiseProduct(scaling_.row)};
  if (dual_) at = dual_->to_primal(at, kind);
  Point point{std::move(at.x), Vec::Zero(problem_.linear.rows()), {}, {}};
  for (int i = 0; i < length(limits_); ++i) {
    if (limits_[i].index < point.y.size()) point.y[limits_[i].index] += limits_[i].sign * at.z[i];
  }
  point.u = at.z.tail(problem_.G.rows);
  return point;
}

ConeIterate ConicForm::reduce(const Point& point, Context& context) const {
  const Problem& p = problem_.linear;
  Vec multipliers(p.rows() + p.cols());
  Vec gradient = as_vector(p.c);
  for (int j = 0; j < p.cols(); ++j) {
    gradient[j] += p.A.dot(j, point.y.data()) + problem_.G.dot(j, point.u.data());
  }
  add_product(p.P, point.x, gradient, context);
  multipliers << point.y, -gradient;

  const int zeros = (dual_ ? primal_ : program_).layout.zeros();
  ConeIterate at{point.x, {}, Vec(length(limits_) + point.u.size())};
  for (int i = 0; i < length(limits_); ++i) {
    at.z[i] = std::max(limits_[i].sign * multipliers[limits_[i].index], i < zeros ? -kInf : 0);
  }
  at.z.tail(point.u.size()) = point.u;
  if (dual_) {
    at.s = primal_.b - primal_.times(at.x, context);
    at = dual_->to_dual(at);
  }
  at.x = at.x.cwiseQuotient(scaling_.col) / scaling_.primal;
  at.z = at.z.cwiseQuotient(scaling_.row) / scaling_.dual;
  at.s = program_.b - program_.times(at.x, context);
  return at;
}

}  // namespace rip2alm
