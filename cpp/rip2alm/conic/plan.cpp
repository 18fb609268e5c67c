// The entry point for a conic problem, and what follows a run that proves nothing or only a ray.
#include <stdexcept>

#include "rip2alm/check/input.hpp"
#include "rip2alm/conic/strategy.hpp"
#include "rip2alm/solver.hpp"

namespace rip2alm {
namespace {

constexpr double kSecondTryShare = 3;    // times the work so far
constexpr double kLeastSecondTry = 1e8;  // a tenth of a second

/// The two sides fail on different problems, so a stall on one is followed by the other.
Stop solve_either_side(const ConicProblem& problem, const Point* warm, const Settings& settings,
                       ConicChecker& checker, Recorder& recorder, Context& context) {
  Side side = settings.metric == Metric::aat ? Side::dual : settings.side;
  const bool own_choice = side == Side::automatic && settings.start == Start::automatic;
  std::optional<double> interior_only;
  for (;;) {
    const ConicForm form(problem, side, settings.scale);
    ConicEvaluator evaluator(form, checker, recorder, context);
    const Stop stop = solve_side(evaluator, warm, settings, context, interior_only);
    if (!interior_only || stop == Stop::settled) {
      recorder.stats().side = form.is_dual() ? "dual" : "primal";
    }
    if (stop != Stop::stalled || recorder.optimal() || !own_choice || interior_only) return stop;
    side = form.is_dual() ? Side::primal : Side::dual;
    interior_only = kSecondTryShare * context.work() + kLeastSecondTry;
  }
}

/// Without its objective, the problem ends with a feasible point or a Farkas vector.
Stop settle_conic_feasibility(ConicProblem problem, const Settings& settings, ConicChecker& checker,
                              Recorder& recorder, Context& context) {
  recorder.begin_phase("feasibility");
  const std::vector<double> zero(problem.linear.cols(), 0.0);
  problem.linear.c = zero;
  problem.linear.P = {};
  Settings plain;
  plain.tol = settings.tol;
  const Hooks none;
  Recorder nested(plain, none, context);
  nested.begin_phase("setup");
  ConicChecker its_checker(problem, nested, context);
  const Stop stop = solve_either_side(problem, nullptr, plain, its_checker, nested, context);
  Result found = nested.release();
  recorder.absorb(found.stats);
  if (nested.evidence().farkas.size() > 0) {
    recorder.evidence().farkas = std::move(nested.evidence().farkas);
  } else if (recorder.evidence().ray.size() > 0) {
    checker.examine_feasible_point(found.point);
  }
  return stop;
}

void validate_for_cones(const ConicProblem& problem, const Settings& settings, const Point* warm) {
  const auto refuse = [](bool wrong, const char* message) {
    if (wrong) throw std::invalid_argument(message);
  };
  refuse(settings.metric == Metric::matrix, "a metric matrix cannot go with cones");
  refuse(settings.linear_solver == LinearSolver::cholesky,
         "with cones the Newton matrix is never formed, so it has no Cholesky factor; the interior "
         "start factors its own");
  refuse(settings.crossover == Crossover::always,
         "a problem with cones has no vertex to cross over to");
  refuse(warm != nullptr && (warm->x.size() != problem.G.cols || warm->u.size() != problem.G.rows ||
                             warm->y.size() != problem.linear.rows()),
         "the warm start does not have the problem's sizes");
}

}  // namespace

Result solve(const ConicProblem& problem, const Settings& settings, const Point* warm,
             const Hooks& hooks, bool known_convex) {
  Context context(settings.threads, settings.time_limit, hooks.should_stop);
  validate(problem);
  if (problem.cones.empty())
    return Solver(known_convex).solve(problem.linear, settings, warm, hooks);
  validate(settings, problem.G.cols);
  validate_for_cones(problem, settings, warm);
  if (Context unlimited;
      !known_convex && convexity(problem.linear.P, unlimited) == Convexity::indefinite) {
    throw std::invalid_argument("P is not positive semidefinite");
  }

  Recorder recorder(settings, hooks, context);
  recorder.begin_phase("setup");
  recorder.stats().rows = problem.linear.rows() + problem.G.rows;
  recorder.stats().cols = problem.G.cols;
  ConicChecker checker(problem, recorder, context);
  Evidence& evidence = recorder.evidence();
  evidence.bounds_cross = bounds_cross(problem.linear);
  if (warm != nullptr || evidence.bounds_cross) {
    Point first{Vec::Zero(problem.G.cols), Vec::Zero(problem.linear.rows()), {}, {}, {},
                Vec::Zero(problem.G.rows)};
    if (warm != nullptr) first = {warm->x, warm->y, {}, {}, {}, warm->u};
    checker.assess(first);
  }
  Stop stop = Stop::settled;
  if (!evidence.bounds_cross && !recorder.optimal()) {
    stop = solve_either_side(problem, warm, settings, checker, recorder, context);
  }
  const bool has_objective = problem.linear.P.cols > 0 || largest(as_vector(problem.linear.c)) > 0;
  const bool may_be_infeasible = stop == Stop::stalled && has_objective &&
                                 recorder.best_quality().errors.primal > settings.tol;
  if (evidence.ray.size() > 0 || may_be_infeasible) {
    const Stop later = settle_conic_feasibility(problem, settings, checker, recorder, context);
    if (later == Stop::time_limit || later == Stop::requested) stop = later;
  }
  recorder.set_bound_multipliers(checker.bound_multipliers(recorder.best()));
  return conclude(recorder, stop);
}

}  // namespace rip2alm
