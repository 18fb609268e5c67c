#include "rip2alm/check/input.hpp"

#include "rip2alm/base/memory.hpp"
#include "rip2alm/linalg/spectrum.hpp"

namespace rip2alm {
namespace {

constexpr double kConvexityNoise = 5e-6;  // the error of entries printed to six digits
constexpr double kComputedNoise = 1e-12;  // the error of entries summed in doubles
constexpr int kFewestDigits =
    2;  // after the largest entry's first; coarser numbers are meant as they are
constexpr int kMostDigits = 12;  // finer rounding is lost in that of doubles

/// The largest power of ten below 1 of which all values are multiples, or 0 if that is not between
/// kFewestDigits and kMostDigits below the largest value.
double last_decimal_place(Values values) {
  const auto first = static_cast<int>(std::floor(std::log10(largest(as_vector(values)))));
  for (int digits = 0; digits <= kMostDigits; ++digits) {
    const double place = std::pow(10.0, first - digits);
    const auto is_multiple = [&](double v) {
      return std::abs(v / place - std::round(v / place)) <= kSubtractionError * std::abs(v / place);
    };
    if (std::ranges::all_of(values, is_multiple))
      return digits >= kFewestDigits && place < 1 ? place : 0;
  }
  return 0;
}

template <class Valid>
void check_vector(Values v, int size, const char* name, Valid valid) {
  if (std::ssize(v) != size) reject(name, " has ", v.size(), " entries, not ", size);
  const auto bad = std::ranges::find_if_not(v, valid);
  if (bad != v.end()) reject(name, "[", bad - v.begin(), "] is ", *bad);
}

}  // namespace

void validate(const SparseView& matrix, const char* name) {
  if (matrix.rows < 0 || matrix.cols < 0) reject(name, " has a negative size");
  if (std::max(matrix.rows, matrix.cols) > kLargestDimension)
    reject(name, " has more than ", kLargestDimension, " rows or columns");
  if (matrix.cols == 0) return;
  if (matrix.start[0] != 0 || !std::is_sorted(matrix.start, matrix.start + matrix.cols + 1))
    reject(name, ": the column starts must rise from 0");
  for (int j = 0; j < matrix.cols; ++j) {
    int last = -1;
    matrix.each(j, [&](int i, double value) {
      if (i <= last || i >= matrix.rows)
        reject(name, ": column ", j, " has a row index out of range or order");
      if (!std::isfinite(value)) reject(name, "[", i, ", ", j, "] is not finite");
      last = i;
    });
  }
}

void validate(const ColumnBlock& block, int rows) {
  if (block.A.rows != rows) reject("A has ", block.A.rows, " rows, not ", rows);
  validate(block.A, "A");
  check_vector(block.c, block.A.cols, "c", [](double v) { return std::isfinite(v); });
  if (block.upper.empty()) return;
  check_vector(block.upper, block.A.cols, "upper", [](double v) { return v >= 0; });
}

void validate_vectors(const ConicProblem& conic) {
  const Problem& problem = conic.linear;
  const int n = problem.cols();
  const auto is_finite = [](double v) { return std::isfinite(v); };
  const auto is_lower = [](double v) { return v < kInf; };
  const auto is_upper = [](double v) { return v > -kInf; };
  check_vector(problem.c, n, "c", is_finite);
  check_vector(problem.lower, n, "lower", is_lower);
  check_vector(problem.upper, n, "upper", is_upper);
  check_vector(problem.row_lower, problem.rows(), "row_lower", is_lower);
  check_vector(problem.row_upper, problem.rows(), "row_upper", is_upper);
  check_vector(conic.h, conic.G.rows, "h", is_finite);
  if (!std::isfinite(problem.offset)) reject("offset is not finite");
}

void validate(const Problem& problem) {
  const int n = problem.cols();
  validate(problem.A, "A");
  validate(problem.P, "P");
  if (problem.P.cols > 0 && (problem.P.cols != n || problem.P.rows != n))
    reject("P must be square, with a row for each column of A");
  if (!is_symmetric(problem.P)) reject("P must be symmetric, with both triangles stored");
  validate_vectors({problem, {}, {}, {}});
}

void validate(const ConicProblem& problem) {
  constexpr double kSquaresPerBlock = 20;  // the eigenvectors, workspace and vectors of a solve
  validate(problem.linear);
  validate(problem.G, "G");
  if (problem.G.cols != problem.linear.cols())
    reject("G has ", problem.G.cols, " columns, not ", problem.linear.cols());
  Offset entries = 0;
  double bytes = 0;
  for (int k = 0; k < length(problem.cones); ++k) {
    const Cone& cone = problem.cones[k];
    if (cone.order < 1) reject("cones[", k, "] has the size ", cone.order);
    if (cone.kind == Cone::Kind::power && !(cone.alpha > 0 && cone.alpha < 1))
      reject("cones[", k, "] has alpha = ", cone.alpha, ", which is not between 0 and 1");
    entries += std::min<Offset>(cone.size(), kLargestDimension + 1);
    if (cone.kind != Cone::Kind::psd) continue;
    bytes += kSquaresPerBlock * sizeof(double) * square(cone.order);
    if (bytes > memory_limit()) {
      throw TooLarge(sentence("with cones[", k, "], of order ", cone.order,
                              ", the semidefinite blocks need about ", std::ceil(bytes / 1e9),
                              " GB, but there are ", std::floor(memory_limit() / 1e8) / 10));
    }
  }
  if (entries != problem.G.rows)
    reject("the cones have ", entries, " entries, but G has ", problem.G.rows, " rows");
  validate_vectors(problem);
}

void validate(const Batch& batch) {
  const ConicProblem& p = batch.common;
  if (p.cones.empty() && p.G.rows == 0) {
    validate(p.linear);
  } else {
    validate(p);
  }
  require(batch.size >= 0, "the batch has a negative size");
  const std::initializer_list<std::tuple<const char*, Values, Offset>> arrays{
      {"c", batch.c, p.linear.cols()},
      {"lower", batch.lower, p.linear.cols()},
      {"upper", batch.upper, p.linear.cols()},
      {"row_lower", batch.row_lower, p.linear.rows()},
      {"row_upper", batch.row_upper, p.linear.rows()},
      {"h", batch.h, p.G.rows},
      {"P", batch.P, p.linear.P.nonzeros()},
      {"A", batch.A, p.linear.A.nonzeros()},
      {"G", batch.G, p.G.nonzeros()}};
  for (const auto& [name, values, each] : arrays) {
    require(values.empty() || std::ssize(values) == batch.size * each, "the batch's ", name,
            " has ", values.size(), " entries, not ", batch.size * each);
  }
}

void validate(const Basis& basis, const Problem& problem) {
  require(length(basis.columns) == problem.cols() && length(basis.rows) == problem.rows(),
          "the basis does not have the problem's sizes");
}

bool bounds_cross(const Problem& p) {
  return (as_vector(p.lower).array() > as_vector(p.upper).array()).any() ||
         (as_vector(p.row_lower).array() > as_vector(p.row_upper).array()).any();
}

Convexity convexity(const SparseView& p, Context& context) {
  const auto convex = [](double value) { return value >= 0; };
  if (is_diagonal(p) && std::all_of(p.value, p.value + p.nonzeros(), convex))
    return Convexity::convex;
  if (eigenvalues_exceed(p, -kComputedNoise, context)) return Convexity::convex;
  if (eigenvalues_exceed(p, -kConvexityNoise, context)) return Convexity::but_for_decimals;
  // Rounding keeps the order of numbers, so it cannot explain an entry above both of its diagonals.
  const Vec diagonal = diagonal_of(p, p.cols);
  bool ordered = true;
  for (int j = 0; j < p.cols; ++j) {
    p.each(j, [&](int i, double value) {
      const auto [least, most] = std::minmax(diagonal[i], diagonal[j]);
      ordered = ordered && (value == 0 || (least > 0 && std::abs(value) <= most));
    });
  }
  if (!ordered) return Convexity::indefinite;
  // Each entry is off by at most half a place, independently, which moves an eigenvalue of a matrix
  // with k entries in a row by about √k/2 places. Twice that is allowed.
  const double place = last_decimal_place({p.value, static_cast<std::size_t>(p.nonzeros())});
  Sparse allowance(p.cols);
  for (int j = 0; j < p.cols; ++j) {
    allowance.push(j, std::sqrt(p.count(j)));
    allowance.close_column();
  }
  const bool explained = place > 0 && eigenvalues_exceed(add(p, place, allowance.view()).view(),
                                                         -kComputedNoise, context);
  return explained ? Convexity::but_for_decimals : Convexity::indefinite;
}

void validate_warm_start(std::initializer_list<std::pair<Eigen::Index, int>> sizes) {
  for (const auto& [given, wanted] : sizes)
    require(given == wanted, "the warm start does not have the problem's sizes");
}

void require_convex(const SparseView& p) {
  Context unlimited;
  require(convexity(p, unlimited) != Convexity::indefinite, "P is not positive semidefinite");
}

}  // namespace rip2alm
