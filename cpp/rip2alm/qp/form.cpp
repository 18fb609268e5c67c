#include "rip2alm/qp/form.hpp"

#include "rip2alm/base/memory.hpp"

namespace rip2alm {
namespace {

constexpr double kOffBound = 1e-3;  // a scaled x this far from its bound gets no multiplier there

}  // namespace

Formulation::Formulation(const Problem& problem, const Scaling& scaling, Side side,
                         Context& context)
    : scaling_(scaling), side_(side), context_(context) {
  if (side == Side::dual) {
    build_dual(problem);
  } else {
    build_primal(problem);
  }
}

void Formulation::build_dual(const Problem& problem) {
  const Scaling& s = scaling_;
  const SparseView& a = problem.A;
  for (int i = 0; i < a.rows; ++i) {
    if (problem.row_lower[i] != problem.row_upper[i]) row_of_.push_back(i);
  }
  const int total = a.cols + length(row_of_);
  Sparse& m = form_.columns;
  m.rows = a.rows;
  m.reserve(total, a.nonzeros() + length(row_of_));
  context_.split(std::min(2, context_.parts_for(a.sweep_work())), 2, [&](int, int first, int last) {
    if (first == 0) m.value.resize(a.nonzeros());
    if (last == 2) m.index.assign(a.index, a.index + a.nonzeros());
    if (last == 2 && a.cols > 0) m.start.assign(a.start, a.start + a.cols + 1);
  });
  for (Vec* v : {&form_.cost, &form_.lower, &form_.upper}) *v = large_vector(total);
  split_columns(a, context_.parts_for(a.sweep_work()), context_, [&](int, int begin, int end) {
    for (int j = begin; j < end; ++j) {
      for (Offset k = a.start[j]; k < a.start[j + 1]; ++k) {
        m.value[k] = s.row[a.index[k]] * a.value[k] * s.col[j];
      }
      const double shrink = 1 / (s.primal * s.col[j]);
      form_.cost[j] = problem.c[j] * s.col[j] / s.dual;
      form_.lower[j] = problem.lower[j] * shrink;
      form_.upper[j] = problem.upper[j] * shrink;
    }
  });
  if (problem.P.nonzeros() > 0) {
    form_.curvature.setZero(total);
    form_.curvature.head(a.cols) =
        (s.primal / s.dual * diagonal_of(problem.P, a.cols).cwiseProduct(s.col.cwiseAbs2()))
            .cwiseMax(0.0);
  }
  // A slack measures from the point of its range nearest 0, so a distant bound stays out of rhs.
  const Vec low = as_vector(problem.row_lower).cwiseProduct(s.row) / s.primal;
  const Vec high = as_vector(problem.row_upper).cwiseProduct(s.row) / s.primal;
  form_.rhs = low.cwiseMax(0.0).cwiseMin(high);
  for (const int i : row_of_) {
    const int j = m.cols();
    m.push(i, -1);
    m.close_column();
    form_.cost[j] = 0;
    form_.lower[j] = low[i] - form_.rhs[i];
    form_.upper[j] = high[i] - form_.rhs[i];
  }
}

void Formulation::build_primal(const Problem& problem) {
  const Scaling& s = scaling_;
  const Sparse by_row = transpose(scaled(problem.A, s.row, s.col).view());
  Sparse& m = form_.columns;
  m.rows = problem.cols();
  std::vector<double> cost;
  std::vector<double> lower;
  std::vector<double> upper;
  const auto constrain = [&](double low, double high, auto add_column) {
    const auto add = [&](double bound, double least, double most) {
      if (std::isinf(bound)) return;
      add_column();
      cost.push_back(bound);
      lower.push_back(least);
      upper.push_back(most);
    };
    add(low, -kInf, low == high ? kInf : 0);
    if (low != high) add(high, 0, kInf);
  };
  for (int i = 0; i < problem.rows(); ++i) {
    const double factor = s.row[i] / s.primal;
    constrain(problem.row_lower[i] * factor, problem.row_upper[i] * factor, [&] {
      m.append(by_row.view(), i);
      row_of_.push_back(i);
    });
  }
  for (int j = 0; j < problem.cols(); ++j) {
    const double factor = 1 / (s.primal * s.col[j]);
    constrain(problem.lower[j] * factor, problem.upper[j] * factor, [&] {
      m.push(j, 1);
      m.close_column();
    });
  }
  form_.cost = as_vector(cost);
  form_.lower = as_vector(lower);
  form_.upper = as_vector(upper);
  form_.rhs = -as_vector(problem.c).cwiseProduct(s.col) / s.dual;
  if (problem.P.nonzeros() > 0) {
    form_.quadratic = scaled(problem.P, s.col * (s.primal / s.dual), s.col);
  }
}

void Formulation::to_point(const Vec& p, const Vec& u, Point& point) const {
  const Scaling& s = scaling_;
  if (point.x.size() != s.col.size()) point.x = large_vector(s.col.size());
  if (side_ == Side::dual) {
    context_.over_slices(s.col.size(), [&](auto slice) {
      point.x(slice) = s.primal * s.col(slice).cwiseProduct(p(slice));
    });
    point.y = row_multipliers(u);
    return;
  }
  point.x = s.primal * s.col.cwiseProduct(u);
  point.y.setZero(s.row.size());
  for (int k = 0; k < length(row_of_); ++k) {
    point.y[row_of_[k]] += s.dual * s.row[row_of_[k]] * p[k];
  }
}

Pair Formulation::from_point(const Point& point) const {
  const Scaling& s = scaling_;
  const Vec x = point.x.cwiseQuotient(s.col) / s.primal;
  const Vec y = point.y.cwiseQuotient(s.row) / s.dual;
  const SparseView m = form_.columns.view();
  Pair pair{Vec::Zero(m.cols), side_ == Side::dual ? Vec(-y) : x};
  const auto inside = [&](int j, double value) {
    return clip(value, form_.lower[j], form_.upper[j]);
  };
  const int given = side_ == Side::dual ? length(x) : length(row_of_);
  for (int j = 0; j < given; ++j) pair.p[j] = inside(j, side_ == Side::dual ? x[j] : y[row_of_[j]]);
  // The rest are unit columns, slacks or bounds, and take up what is left of their equation.
  Vec excess = -form_.rhs;
  add_product(m, pair.p, excess, context_);
  add_product(form_.quadratic.view(), pair.u, excess, context_);
  for (int j = given; j < m.cols; ++j) {
    m.each(j, [&](int i, double a) {
      const bool slack_bound = side_ == Side::primal && std::abs(x[i] - form_.cost[j]) > kOffBound;
      pair.p[j] = slack_bound ? 0 : inside(j, -excess[i] / a);
      excess[i] += a * pair.p[j];
    });
  }
  return pair;
}

Pair Formulation::origin() const {
  Pair pair{large_vector(form_.multipliers()), Vec::Zero(form_.variables())};
  context_.over_slices(pair.p.size(), [&](auto slice) {
    pair.p(slice) = form_.lower(slice).cwiseMax(0.0).cwiseMin(form_.upper(slice));
  });
  return pair;
}

}  // namespace rip2alm
