// Checks a problem, and sends it to its class with what is kept from the one before.
#include "rip2alm/solver.hpp"

#include <utility>

#include "rip2alm/check/input.hpp"
#include "rip2alm/check/settings.hpp"
#include "rip2alm/conic/plan.hpp"
#include "rip2alm/linalg/fingerprint.hpp"
#include "rip2alm/qp/plan.hpp"

namespace rip2alm {
namespace {

std::uint64_t fingerprint_of_matrices(const ConicProblem& p) {
  std::vector<double> shape{static_cast<double>(p.linear.rows())};
  for (const Cone& cone : p.cones)
    shape.insert(shape.end(), {static_cast<double>(cone.kind), cone.alpha, 1.0 * cone.order});
  return fingerprint(p.linear.A, p.linear.P, p.G, Values(shape));
}

}  // namespace

Solver::Solver(bool known_convex) : known_convex_(known_convex) {}
Solver::~Solver() = default;

Result Solver::solve(const Problem& problem, const Settings& settings, const Point* warm,
                     const Hooks& hooks, Changed changed) {
  return solve(ConicProblem{problem, {}, {}, {}}, settings, warm, hooks, changed);
}

Result Solver::solve(const ConicProblem& problem, const Settings& settings, const Point* warm,
                     const Hooks& hooks, Changed changed) {
  Driver driver(settings, hooks);
  const Problem& linear = problem.linear;
  const bool has_cones = !problem.cones.empty() || problem.G.rows > 0;
  // Taken for the duration, so that a solve that throws leaves nothing half-made behind.
  auto cache = std::move(cache_);
  if (changed == Changed::vectors && cache) {
    validate_vectors(problem);
  } else {
    has_cones ? validate(problem) : validate(linear);
    if (!known_convex_ && convex_ != fingerprint(linear.P)) {
      require_convex(linear.P);
      convex_ = fingerprint(linear.P);
    }
    if (!cache) cache = std::make_unique<SolverCache>();
    const std::uint64_t matrices = fingerprint_of_matrices(problem);
    if (std::exchange(matrices_, matrices) != matrices) cache->shortcut.newton().forget_matrices();
  }
  validate(settings, linear.cols(), has_cones ? ProblemClass::conic : ProblemClass::quadratic);
  if (warm != nullptr) {
    validate_warm_start({{warm->x.size(), linear.cols()},
                         {warm->y.size(), linear.rows()},
                         {has_cones ? warm->u.size() : 0, problem.G.rows}});
    if (!has_cones && !warm->basis.empty()) validate(warm->basis, linear);
  }
  Result result = has_cones ? solve_conic(problem, warm, cache->shortcut, driver)
                            : solve_quadratic(linear, warm, driver, false, cache.get());
  cache_ = std::move(cache);
  return result;
}

Result solve(const ConicProblem& problem, const Settings& settings, const Point* warm,
             const Hooks& hooks, bool known_convex) {
  return Solver(known_convex).solve(problem, settings, warm, hooks);
}

}  // namespace rip2alm
