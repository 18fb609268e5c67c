#include "rip2alm/solver.hpp"

#include <stdexcept>

#include "rip2alm/check/input.hpp"
#include "rip2alm/qp/plan.hpp"

namespace rip2alm {
Solver::Solver(bool known_convex) : convex_(known_convex) {}
Solver::~Solver() = default;

Result Solver::solve(const Problem& problem, const Settings& settings, const Point* warm,
                     const Hooks& hooks) {
  Context context(settings.threads, settings.time_limit, hooks.should_stop);
  validate(problem);
  validate(settings, problem.cols());
  if (warm != nullptr && (warm->x.size() != problem.cols() || warm->y.size() != problem.rows())) {
    throw std::invalid_argument("the warm start does not have the problem's sizes");
  }
  if (warm != nullptr && !warm->basis.empty()) validate(warm->basis, problem);
  if (!convex_) {
    Context unlimited;
    convex_ = convexity(problem.P, unlimited) != Convexity::indefinite;
    if (!convex_) throw std::invalid_argument("P is not positive semidefinite");
  }
  // Taken for the duration, so that a solve that throws leaves nothing half-made behind.
  auto cache = cache_ ? std::move(cache_) : std::make_unique<SolverCache>();
  Recorder recorder(settings, hooks, context);
  Result result =
      conclude(recorder, run_pipeline(problem, warm, settings, *cache, recorder, context, false));
  cache_ = std::move(cache);
  return result;
}

}  // namespace rip2alm
