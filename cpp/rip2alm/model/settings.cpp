#include "rip2alm/model/settings.hpp"

#include <stdexcept>

#include "rip2alm/linalg/spectrum.hpp"
#include "rip2alm/model/problem.hpp"

namespace rip2alm {
namespace {

void require(bool holds, const char* sentence) {
  if (!holds) throw std::invalid_argument(sentence);
}

bool positive(double value) { return value > 0 && value < kInf; }

}  // namespace

void validate(const Settings& s, int variables) {
  require(positive(s.tol), "tol must be positive and finite");
  require(s.time_limit >= 0, "time_limit must not be negative");
  require(s.max_iter >= 0, "max_iter must not be negative");
  require(s.threads >= 1, "threads must be at least 1");
  require(s.rho >= 0 && s.rho < 1, "rho must be at least 0 and below 1");
  require(positive(s.sigma.value_or(1)), "sigma must be positive and finite");
  require(positive(s.tau.value_or(1)), "tau must be positive and finite");
  require(s.metric != Metric::aat || s.side != Side::primal,
          "metric=\"AAT\" is a metric over y, so it needs the dual side");
  if (s.metric != Metric::matrix) return;
  const SparseView metric = s.metric_matrix.view();
  require(s.side != Side::dual, "a metric matrix is over x, so it needs the primal side");
  require(metric.rows == variables && metric.cols == variables,
          "metric must be square, with a row for each variable");
  validate(metric, "metric");
  require(is_symmetric(metric), "metric must be symmetric");
  Context context;
  require(eigenvalues_exceed(metric, 1e-14, context), "metric must be positive definite");
}

}  // namespace rip2alm
