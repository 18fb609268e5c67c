#include "rip2alm/alm/metric.hpp"

#include <utility>

#include "rip2alm/linalg/fingerprint.hpp"
#include "rip2alm/linalg/pcg.hpp"

namespace rip2alm {

void FactoredMetric::prepare(const NormalMatrix& s, double work_limit, LinearCounts& counts,
                             Context& context) {
  counts_ = &counts;
  context_ = &context;
  solver_.attach(counts, context);
  const std::uint64_t found =
      fingerprint(s.base, as_values(s.diagonal), s.columns, as_values(s.weight));
  if (std::exchange(fingerprint_, found) == found && exact()) return;
  solver_.forget_factor();
  const std::vector<int> all = first_numbers(s.columns.cols);
  auto plan = s.size() == 0 ? std::nullopt : plan_factor(s, all, work_limit, nullptr, context);
  diagonal_ = plan ? Vec() : s.whole_diagonal();
  if (!plan) return;
  solver_.adopt(s, std::move(*plan), all);
  solver_.factor(s);
}

void FactoredMetric::solve(Vec& v) const {
  if (exact()) {
    solver_.apply_factor(v);
  } else {
    v.array() /= diagonal_.array();
  }
}

void FactoredMetric::solve_newton(const std::function<void(const Vec&, Vec&)>& multiply,
                                  double shift, const Vec& rhs, double tolerance, int max_steps,
                                  Vec& d) const {
  const auto precondition = [&](Vec& v) { solve(v); };
  counts_->pcg_steps +=
      pcg(multiply, precondition, rhs, tolerance, max_steps, d, *context_, shift).steps;
}

}  // namespace rip2alm
