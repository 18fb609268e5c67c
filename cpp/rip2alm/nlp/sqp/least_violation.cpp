#include "rip2alm/nlp/sqp/least_violation.hpp"

namespace rip2alm {
namespace {

constexpr double kClearViolation = 1e-4;  // a hundred times the errors with which it is found
constexpr int kMostViolationSteps = 500;  // several times what a small problem takes

}  // namespace

std::optional<Stop> minimise_violation(const NonlinearProblem& problem, const Vec& x0,
                                       const Vec& unit, const QpSolver& solver, Driver& driver) {
  const Problem& linear = problem.linear;
  const int n = linear.cols();
  const auto extended = [](Values values, double last) {
    std::vector<double> all(values.begin(), values.end());
    all.push_back(last);
    return all;
  };
  Sparse a = add(linear.A, 0, {});
  a.close_column();
  const std::vector<double> lower = extended(linear.lower, 0);
  const std::vector<double> upper = extended(linear.upper, kInf);
  NonlinearProblem least;
  least.linear = {a.view(), {}, {}, linear.row_lower, linear.row_upper, lower, upper};
  least.f = [n](const Vec& v) { return v[n]; };
  least.gradient = [n](const Vec&) -> Vec { return Vec::Unit(n + 1, n); };
  least.g = [&](const Vec& v) -> Vec { return problem.g(v.head(n)) - v[n] * unit; };
  least.differenced = {false, true, true, true};
  const double start = problem.g(x0).cwiseQuotient(unit).maxCoeff();

  Settings settings;
  settings.max_iter = kMostViolationSteps;
  Driver inner(settings, driver, Nesting::hidden);
  const Result result = inner.run([&] {
    quasi_newton_start(least, as_vector(extended(as_values(x0), start)), solver, inner);
    return Stop::settled;
  });
  if (!inner.has_point()) return std::nullopt;
  const Point& found = result.point;
  if (!(result.quality.errors.worst() <= settings.tol && found.x[n] > kClearViolation))
    return Stop::stalled;
  if (kEpsilon * found.x[n] > kClearViolation)
    return Stop::stalled;  // its rounding may hide a slope

  Vec certificate(found.y.size() + found.mu.size());
  certificate << found.y, found.mu;
  driver.evidence.farkas = certificate / largest(certificate);
  const Vec x = found.x.head(n);
  driver.impose({x, found.y, found.z.head(n), found.mu},
                {{found.x[n] / (1 + found.x[n]), kInf, kInf}, problem.f ? problem.f(x) : 0});
  return Stop::settled;
}

}  // namespace rip2alm
