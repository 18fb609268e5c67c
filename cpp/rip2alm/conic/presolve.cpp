#include "rip2alm/conic/presolve.hpp"

#include <utility>

namespace rip2alm {
namespace {

// Presolve costs about two interior steps, so it needs this share of plain cases to begin with.
constexpr double kPromisingShare = 0.04;

std::vector<int> row_counts(const SparseView& a) {
  std::vector<int> counts(a.rows, 0);
  for (Offset k = 0; k < a.nonzeros(); ++k) counts[a.index[k]] += a.value[k] != 0 ? 1 : 0;
  return counts;
}

/// The columns of blocks whose entries each have a variable, or the mean of two that should be
/// equal. A Hermitian one has a diagonal of zeros too. `means` gets the count of such means.
std::vector<char> matrix_columns(const ConicProblem& problem, Offset& means) {
  std::vector<char> of_variable(problem.G.rows, 0);
  const std::vector<int> counts = row_counts(problem.G);
  for (Offset first = 0; const Cone& cone : problem.cones) {
    const auto own = std::span(counts).subspan(first, cone.size());
    if (cone.kind == Cone::Kind::psd && std::ranges::max(own) <= 2 &&
        2 * std::ranges::count(own, 0) <= cone.order) {
      std::fill_n(of_variable.begin() + first, cone.size(), 1);
      means += std::ranges::count(own, 2);
    }
    first += cone.size();
  }
  std::vector<char> columns(problem.G.cols, 0);
  for (int j = 0; j < problem.G.cols; ++j)
    problem.G.each(j, [&](int i, double) { columns[j] = std::max(columns[j], of_variable[i]); });
  return columns;
}

/// Beside the given ones: short equations, fixed columns, and free ones in only one equation.
bool has_plain_cases(const ConicProblem& problem, const std::vector<char>& in_matrix,
                     Offset cases) {
  const Problem& p = problem.linear;
  const std::vector<int> counts = row_counts(p.A);
  std::vector<char> reducible(p.rows(), 0);
  for (int j = 0; j < p.cols(); ++j) {
    const bool free = p.lower[j] == -kInf && p.upper[j] == kInf;
    const bool flat = p.P.cols == 0 || p.P.count(j) == 0;
    if (in_matrix[j] != 0) continue;
    cases += p.lower[j] == p.upper[j] ? 1 : 0;
    p.A.each(j, [&](int i, double) {
      if (counts[i] <= 2 || (free && flat && p.A.count(j) == 1)) reducible[i] = 1;
    });
  }
  for (int i = 0; i < p.rows(); ++i)
    cases += counts[i] == 0 || (reducible[i] != 0 && p.row_lower[i] == p.row_upper[i]) ? 1 : 0;
  return static_cast<double>(cases) > kPromisingShare * (p.rows() + p.cols() + problem.G.rows);
}

}  // namespace

ConicPresolve::ConicPresolve(const ConicProblem& problem, const Problem& equations,
                             Context& context)
    : original_(problem), rules_(equations) {
  Offset means = 0;
  const std::vector<char> in_matrix = matrix_columns(problem, means);
  if (!has_plain_cases(problem, in_matrix, means)) return;
  rules_.run(context, {problem.G.rows, in_matrix});
  if (!rules_.changed() || rules_.farkas().size() + rules_.ray().size() > 0) return;
  split_off_cones();
  form_.emplace(problem_);
}

void ConicPresolve::split_off_cones() {
  const Problem whole = rules_.reduced();
  const int linear = whole.rows() - original_.G.rows;
  a_ = Sparse(linear);
  g_ = Sparse(original_.G.rows);
  for (int j = 0; j < whole.cols(); ++j) {
    whole.A.each(j, [&](int i, double value) {
      (i < linear ? a_ : g_).push(i < linear ? i : i - linear, value);
    });
    a_.close_column();
    g_.close_column();
  }
  problem_ = {whole, g_.view(), whole.row_upper.subspan(linear), original_.cones};
  problem_.linear.A = a_.view();
  problem_.linear.row_lower = whole.row_lower.first(linear);
  problem_.linear.row_upper = whole.row_upper.first(linear);
  problem_.linear.offset = rules_.offset();
}

Point ConicPresolve::parted(Vec x, const Vec& multipliers) const {
  if (multipliers.size() == 0) return {std::move(x), {}, {}, {}};
  const int entries = original_.G.rows;
  return {std::move(x), multipliers.head(multipliers.size() - entries),
          {},           {},
          {},           multipliers.tail(entries)};
}

Point ConicPresolve::certificates() const { return parted(rules_.ray(), rules_.farkas()); }

void ConicPresolve::restore(Point& point, Affine kind) const {
  Point both{std::move(point.x), joined(point.y, point.u), {}, {}};
  if (kind == Affine::point) {
    rules_.restore(both);
  } else {
    rules_.restore_ray(both.x);
    rules_.restore_farkas(both.y);
  }
  point = parted(std::move(both.x), both.y);
}

Point ConicPresolve::reduce(const Point& point) const {
  Point both = rules_.reduce({point.x, joined(point.y, point.u), {}, {}});
  return parted(std::move(both.x), both.y);
}

}  // namespace rip2alm
