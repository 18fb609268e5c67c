#include "rip2alm/model/problem.hpp"

#include <sstream>
#include <stdexcept>

#include "rip2alm/linalg/spectrum.hpp"

namespace rip2alm {
namespace {

constexpr double kConvexityNoise = 5e-6;  // the error of entries printed to six digits

template <class... Parts>
[[noreturn]] void reject(const Parts&... parts) {
  std::ostringstream message;
  (message << ... << parts);
  throw std::invalid_argument(message.str());
}

template <class Valid>
void check_vector(Values v, int size, const char* name, Valid valid) {
  if (std::ssize(v) != size) {
    reject(name, " has ", v.size(), " entries, not ", size);
  }
  const auto bad = std::ranges::find_if_not(v, valid);
  if (bad != v.end()) {
    reject(name, "[", bad - v.begin(), "] is ", *bad);
  }
}

}  // namespace

void validate(const SparseView& matrix, const char* name) {
  if (matrix.rows < 0 || matrix.cols < 0) reject(name, " has a negative size");
  if (matrix.cols == 0) return;
  if (matrix.start[0] != 0 || !std::is_sorted(matrix.start, matrix.start + matrix.cols + 1)) {
    reject(name, ": the column starts must rise from 0");
  }
  for (int j = 0; j < matrix.cols; ++j) {
    int last = -1;
    matrix.each(j, [&](int i, double value) {
      if (i <= last || i >= matrix.rows) {
        reject(name, ": column ", j, " has a row index out of range or order");
      }
      if (!std::isfinite(value)) {
        reject(name, "[", i, ", ", j, "] is not finite");
      }
      last = i;
    });
  }
}

void validate(const Problem& problem) {
  const int n = problem.cols();
  validate(problem.A, "A");
  validate(problem.P, "P");
  if (problem.P.cols > 0 && (problem.P.cols != n || problem.P.rows != n)) {
    reject("P", " must be square, with a row for each column of A");
  }
  if (!is_symmetric(problem.P)) reject("P must be symmetric, with both triangles stored");
  const auto is_lower = [](double v) { return v < kInf; };
  const auto is_upper = [](double v) { return v > -kInf; };
  check_vector(problem.c, n, "c", [](double v) { return std::isfinite(v); });
  check_vector(problem.lower, n, "lower", is_lower);
  check_vector(problem.upper, n, "upper", is_upper);
  check_vector(problem.row_lower, problem.rows(), "row_lower", is_lower);
  check_vector(problem.row_upper, problem.rows(), "row_upper", is_upper);
  if (!std::isfinite(problem.offset)) reject("offset", " is not finite");
}

bool bounds_cross(const Problem& p) {
  return (as_vector(p.lower).array() > as_vector(p.upper).array()).any() ||
         (as_vector(p.row_lower).array() > as_vector(p.row_upper).array()).any();
}

bool is_convex(const SparseView& p, Context& context) {
  const auto positive = [](double value) { return value >= 0; };
  if (is_diagonal(p) && std::all_of(p.value, p.value + p.nonzeros(), positive)) return true;
  return eigenvalues_exceed(p, -kConvexityNoise, context);
}

}  // namespace rip2alm
