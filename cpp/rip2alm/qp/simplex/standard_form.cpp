#include "rip2alm/qp/simplex/standard_form.hpp"

namespace rip2alm {
namespace {

constexpr double kFormSweeps = 8;  // the matrix is copied, scaled and transposed

double power_of_two(double value) { return std::ldexp(1.0, std::ilogb(value)); }

Model restricted(const Problem& p, const std::vector<int>& columns) {
  Model model;
  model.A = submatrix(p.A, p.rows(), first_numbers(p.rows()), columns);
  model.row_lower.assign(p.row_lower.begin(), p.row_lower.end());
  model.row_upper.assign(p.row_upper.begin(), p.row_upper.end());
  std::vector<int> place(p.P.cols, -1);
  for (const int j : columns) {
    if (p.P.cols > 0) place[j] = length(model.c);
    model.c.push_back(p.c[j]);
    model.lower.push_back(p.lower[j]);
    model.upper.push_back(p.upper[j]);
  }
  if (p.P.nonzeros() > 0) model.P = submatrix(p.P, length(columns), place, columns);
  return model;
}

}  // namespace

StandardForm::StandardForm(const Problem& problem, std::vector<int> chosen, Context& context)
    : columns(std::move(chosen)), problem_cols(problem.cols()), data(data_units(problem)) {
  const Model model = restricted(problem, columns);
  const Problem p = model.view();
  Scaling s = scale_matrix(p, context);
  scale_vectors(p, s);
  for (Vec* factors : {&s.row, &s.col}) {
    for (double& factor : *factors) factor = power_of_two(factor);
  }
  const double primal = power_of_two(s.primal);
  cost_unit = primal * power_of_two(s.dual);
  matrix = scaled(p.A, s.row, s.col);
  const int total = p.cols() + p.rows();
  for (Vec* v : {&cost, &lower, &upper, &unit}) v->setZero(total);
  for (int j = 0; j < total; ++j) {
    const int i = j - p.cols();
    unit[j] = i < 0 ? primal * s.col[j] : primal / s.row[i];
    lower[j] = (i < 0 ? p.lower[j] : p.row_lower[i]) / unit[j];
    upper[j] = (i < 0 ? p.upper[j] : p.row_upper[i]) / unit[j];
    if (i < 0) {
      cost[j] = p.c[j] * unit[j] / cost_unit;
    } else {
      matrix.push(i, -1);
      matrix.close_column();
    }
  }
  by_row = transpose(matrix.view());
  if (p.P.cols > 0) quadratic = scaled(p.P, unit / cost_unit, unit);
  context.charge(kFormSweeps * matrix.view().sweep_work());
}

StandardForm::StandardForm(const Problem& problem, Context& context)
    : StandardForm(problem, first_numbers(problem.cols()), context) {}

Vec StandardForm::scaled_x(const Vec& x) const {
  Vec all = Vec::Zero(variables());
  for (int j = 0; j < length(columns); ++j) {
    all[j] = x[columns[j]] / unit[j];
    matrix.view().add_column(j, all[j], all.data() + length(columns));
  }
  return all;
}

Vec StandardForm::scaled_multipliers(const Vec& y) const {
  Vec multipliers(rows());
  for (int i = 0; i < rows(); ++i) multipliers[i] = -y[i] * unit[logical(i)] / cost_unit;
  return multipliers;
}

Vec StandardForm::user_x(const Vec& x) const {
  Vec all = Vec::Zero(problem_cols);
  for (int j = 0; j < length(columns); ++j) all[columns[j]] = x[j] * unit[j];
  return all;
}

Vec StandardForm::user_y(const Vec& multipliers) const {
  Vec y(rows());
  for (int i = 0; i < rows(); ++i) y[i] = 0.0 - multipliers[i] * cost_unit / unit[logical(i)];
  return y;
}

}  // namespace rip2alm
