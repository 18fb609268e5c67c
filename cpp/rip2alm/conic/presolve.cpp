#include "rip2alm/conic/presolve.hpp"

#include <utility>

namespace rip2alm {
namespace {

// Presolve costs about two interior steps, so it needs this share of plain cases to begin with.
constexpr double kPromisingShare = 0.04;

constexpr char kOfVector = 1, kOfMatrix = 2;  // what kind of variable an entry of a cone is

std::vector<int> row_counts(const SparseView& a) {
  std::vector<int> counts(a.rows, 0);
  for (Offset k = 0; k < a.nonzeros(); ++k) counts[a.index[k]] += a.value[k] != 0 ? 1 : 0;
  return counts;
}

/// The columns of symmetric cones whose entries each have a variable. In a matrix that may be the
/// mean of two that should be equal, and a Hermitian one has a diagonal of zeros too. `means` gets
/// the count of such means.
std::vector<char> cone_variables(const ConicProblem& problem, Offset& means) {
  std::vector<char> of_variable(problem.G.rows, 0);
  const std::vector<int> counts = row_counts(problem.G);
  for (Offset first = 0; const Cone& cone : problem.cones) {
    const auto own = std::span(counts).subspan(first, cone.size());
    const bool variable =
        cone.kind == Cone::Kind::psd
            ? std::ranges::max(own) <= 2 && 2 * std::ranges::count(own, 0) <= cone.order
            : cone.symmetric() && std::ranges::count(own, 1) == cone.size();
    if (variable) {
      std::fill_n(of_variable.begin() + first, cone.size(),
                  cone.kind == Cone::Kind::psd ? kOfMatrix : kOfVector);
      means += std::ranges::count(own, 2);
    }
    first += cone.size();
  }
  // The dual is worth keeping small only where it will be taken.
  Offset others = problem.G.rows;
  for (int i = 0; i < problem.linear.rows(); ++i)
    others += problem.linear.row_lower[i] < problem.linear.row_upper[i] ? 1 : 0;
  const bool dual_wins = 2 * std::ranges::count_if(of_variable, std::identity()) > others;
  const char least = dual_wins ? kOfVector : kOfMatrix;
  std::vector<char> columns(problem.G.cols, 0);
  for (int j = 0; j < problem.G.cols; ++j)
    problem.G.each(j, [&](int i, double) {
      if (of_variable[i] >= least) columns[j] = 1;
    });
  return columns;
}

/// An equation between symmetric matrices has each row twice, but perhaps for its sign.
Offset repeated_rows(const SparseView& a) {
  const Vec probe = probe_vector(a.cols, 1);
  std::vector<double> sums(a.rows, 0);
  for (int j = 0; j < a.cols; ++j) a.add_column(j, probe[j], sums.data());
  for (double& sum : sums) sum = std::abs(sum);
  std::ranges::sort(sums);
  return std::ssize(std::ranges::unique(sums));
}

/// Beside the given ones: short equations, fixed columns, and free ones in only one equation.
bool has_plain_cases(const ConicProblem& problem, const std::vector<char>& in_cone, Offset cases) {
  const Problem& p = problem.linear;
  const std::vector<int> counts = row_counts(p.A);
  std::vector<char> reducible(p.rows(), 0);
  for (int j = 0; j < p.cols(); ++j) {
    const bool free = p.lower[j] == -kInf && p.upper[j] == kInf;
    const bool flat = p.P.cols == 0 || p.P.count(j) == 0;
    if (in_cone[j] != 0) continue;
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
  const std::vector<char> in_cone = cone_variables(problem, means);
  const bool has_matrix = std::ranges::count(problem.cones, Cone::Kind::psd, &Cone::kind) > 0;
  if (!has_plain_cases(problem, in_cone,
                       means + (has_matrix ? repeated_rows(problem.linear.A) : 0)))
    return;
  rules_.run(context, {problem.G.rows, in_cone});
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
