#include "rip2alm/check/settings.hpp"

#include "rip2alm/check/input.hpp"
#include "rip2alm/linalg/spectrum.hpp"

namespace rip2alm {
namespace {

constexpr double kDefiniteMargin = 1e-14;  // below this, a pivot is the factorisation's rounding

void require_positive(const std::string& name, double value) {
  require(value > 0 && value < kInf, name, " must be a positive, finite number, not ", value);
}

void validate_for_class(const Settings& s, ProblemClass problem_class) {
  using enum ProblemClass;
  const bool dual = s.side == Side::dual || s.metric == Metric::aat;
  const bool has_start = s.start == Start::interior || s.start == Start::first_order;
  const std::initializer_list<std::tuple<ProblemClass, bool, const char*>> refusals{
      {conic, s.metric == Metric::matrix, "a metric matrix cannot go with cones"},
      {conic, s.linear_solver == LinearSolver::cholesky,
       "with cones the Newton matrix is never formed, so it has no Cholesky factor; the interior "
       "start factors its own"},
      {conic, s.crossover == Crossover::always,
       "a problem with cones has no vertex to cross over to"},
      {nonlinear, dual,
       R"(an NLP has no dual side: side="dual" and metric="AAT" need an LP or QP)"},
      {nonlinear, has_start, R"(an NLP starts from x0: start must be "auto" or "cold")"},
      // The other choices need all columns at once.
      {wide, s.side == Side::primal, "for a WideLP, side can only be 'auto' or 'dual'"},
      {wide, has_start, "for a WideLP, start can only be 'auto' or 'cold'"},
      {wide, s.metric > Metric::identity, "for a WideLP, metric can only be 'auto' or 'identity'"}};
  for (const auto& [of, asked, message] : refusals) require(of != problem_class || !asked, message);
}

}  // namespace

void validate(const Settings& s, int variables, ProblemClass problem_class) {
  require_positive("tol", s.tol);
  require_positive("sigma", s.sigma.value_or(1));
  require_positive("tau", s.tau.value_or(1));
  require(s.time_limit >= 0, "time_limit must be a number of seconds, 0 or more, not ",
          s.time_limit);
  require(s.max_iter >= 0, "max_iter must be an integer, 0 or more, not ", s.max_iter);
  require(s.threads >= 1, "threads must be an integer, 1 or more, not ", s.threads);
  require(s.rho >= 0 && s.rho < 1, "rho must be at least 0 and below 1, not ", s.rho);
  validate_for_class(s, problem_class);
  require(s.metric != Metric::aat || s.side != Side::primal,
          R"(metric="AAT" is over y, so it cannot go with side="primal")");
  if (s.metric != Metric::matrix) return;

  const SparseView metric = s.metric_matrix.view();
  require(s.side != Side::dual, R"(a metric matrix is over x, so it cannot go with side="dual")");
  require(metric.rows == variables && metric.cols == variables,
          "metric must be square, with a row for each variable");
  validate(metric, "metric");
  require(is_symmetric(metric), "metric must be symmetric");
}

void validate_metric_and_schedule(const Settings& s, Context& context) {
  if (s.sigma_schedule) prescribed_sigma(s, 0);  // presolve may leave no step to take
  require(s.metric != Metric::matrix ||
              eigenvalues_exceed(s.metric_matrix.view(), kDefiniteMargin, context),
          "metric must be positive definite");
}

double prescribed_sigma(const Settings& settings, int k) {
  const double sigma = settings.sigma_schedule(k);
  require_positive("sigma(" + std::to_string(k) + ")", sigma);
  return sigma;
}

}  // namespace rip2alm
