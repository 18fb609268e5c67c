#include "rip2alm/conic/standard_form.hpp"

#include <utility>

namespace rip2alm {
namespace {

constexpr double kEpigraphShare = 1e-7;  // of the objective: what one move may cost unseen

/// About the largest x whose product with a > 0, once rounded, is within the limit.
double largest_within(double a, double limit) {
  const double x = limit / a;
  return a * x > limit ? std::nextafter(x, -kInf) : x;
}

}  // namespace

ConicStandardForm::ConicStandardForm(const ConicProblem& problem)
    : problem_(problem),
      lower_(as_vector(problem.linear.lower)),
      upper_(as_vector(problem.linear.upper)) {
  const Problem& p = problem.linear;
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
  cones.insert(cones.end(), problem.cones.begin(), problem.cones.end());
  b.insert(b.end(), problem.h.begin(), problem.h.end());
  program_ = {p.P.nonzeros() > 0 ? add(p.P, 0, {}) : Sparse(),
              stacked(transpose(linear.view()).view(), problem.G),
              as_vector(p.c),
              as_vector(b),
              p.offset,
              ConeLayout(zeros, std::move(cones))};
  tighten_bounds(rows.view());
  find_epigraphs(length(limits_));
}

void ConicStandardForm::find_epigraphs(int inequalities_end) {
  const SparseView m = program_.M.view();
  for (int j = 0; j < m.cols; ++j) {
    if (m.count(j) == 0 || m.index[m.start[j]] < program_.layout.zeros() ||
        m.index[m.start[j + 1] - 1] >= inequalities_end ||
        (j < program_.P.cols() && program_.P.view().count(j) > 0)) {
      continue;
    }
    const auto entries = as_vector({m.value + m.start[j], m.value + m.start[j + 1]}).array();
    if ((entries < 0).all() || (entries > 0).all()) epigraphs_.push_back(j);
  }
}

void ConicStandardForm::raise_epigraphs(Vec& x) const {
  if (epigraphs_.empty()) return;
  const SparseView m = program_.M.view();
  const double affordable = kEpigraphShare * std::abs(program_.q.dot(x));
  Vec slack = program_.b;
  for (int j = 0; j < m.cols; ++j) m.add_column(j, -x[j], slack.data());
  for (const int j : epigraphs_) {
    double move = 0;
    m.each(j, [&](int i, double a) {
      if (slack[i] < 0 && std::abs(slack[i] / a) > std::abs(move)) move = slack[i] / a;
    });
    if (std::abs(program_.q[j] * move) > affordable) continue;
    x[j] += move;
    m.add_column(j, -move, slack.data());
  }
}

void ConicStandardForm::tighten_bounds(const SparseView& rows) {
  const Problem& p = problem_.linear;
  for (int i = 0; i < p.rows(); ++i) {
    if (rows.count(i) != 1 || rows.value[rows.start[i]] == 0) continue;
    const int j = rows.index[rows.start[i]];
    const double a = rows.value[rows.start[i]];
    double high = largest_within(std::abs(a), a > 0 ? p.row_upper[i] : -p.row_lower[i]);
    double low = -largest_within(std::abs(a), a > 0 ? -p.row_lower[i] : p.row_upper[i]);
    if (p.row_lower[i] == p.row_upper[i]) low = high = p.row_upper[i] / a;
    low = std::max(low, lower_[j]);
    high = std::min(high, upper_[j]);
    if (low > high || low == kInf || high == -kInf) continue;
    lower_[j] = low;
    upper_[j] = high;
  }
}

Point ConicStandardForm::to_point(Vec x, const Vec& z) const {
  Point point{std::move(x), Vec::Zero(problem_.linear.rows()), {}, {}};
  for (int i = 0; i < length(limits_); ++i) {
    if (limits_[i].index < point.y.size()) point.y[limits_[i].index] += limits_[i].sign * z[i];
  }
  point.u = z.tail(problem_.G.rows);
  return point;
}

Vec ConicStandardForm::multipliers(const Point& point, Context& context) const {
  const Problem& p = problem_.linear;
  Vec gradient = as_vector(p.c);
  for (int j = 0; j < p.cols(); ++j) {
    gradient[j] += p.A.dot(j, point.y.data()) + problem_.G.dot(j, point.u.data());
  }
  add_product(p.P, point.x, gradient, context);
  const Vec wanted = joined(point.y, -gradient);
  Vec z(program_.rows());
  for (int i = 0; i < length(limits_); ++i) {
    z[i] = std::max(limits_[i].sign * wanted[limits_[i].index],
                    i < program_.layout.zeros() ? -kInf : 0);
  }
  z.tail(point.u.size()) = point.u;
  return z;
}

}  // namespace rip2alm
