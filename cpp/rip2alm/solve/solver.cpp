// validate → presolve → scale → start → outer loop → restore → check
#include "rip2alm/solver.hpp"

#include <stdexcept>

#include "rip2alm/solve/course.hpp"

namespace rip2alm {
namespace {

Status prepare_and_run(const Problem& problem, const Point* warm, Presolve& presolve, const Run& run) {
  const Settings& settings = run.settings;
  if (bounds_cross(problem)) return Status::infeasible;
  if (warm != nullptr && run.record.optimal()) return Status::optimal;
  if (settings.presolve && settings.metric != Metric::matrix) {
    presolve.run(run.context);
    if (const auto status = run.referee.examine_original(presolve.farkas(), presolve.ray())) return *status;
  }
  const Point reduced_warm = warm != nullptr ? presolve.reduce(*warm) : Point();
  return follow_course(presolve, warm != nullptr ? &reduced_warm : nullptr, run);
}

Status solve_into(const Problem& problem, const Point* warm, const Settings& settings,
                  Retained& retained, Record& record, Context& context);

/// Solves the problem without its objective, which ends with a feasible point or a Farkas vector.
Result settle_feasibility(const Problem& problem, const Settings& settings, Context& context) {
  const std::vector<double> zero(problem.cols(), 0.0);
  Problem bare = problem;
  bare.c = zero;
  bare.P = {};
  Settings plain;
  plain.tol = std::min(settings.tol, 1e-9);
  const Hooks none;
  Record record(plain, none, context);
  Retained retained;
  return record.finish(solve_into(bare, nullptr, plain, retained, record, context));
}

/// A ray proves nothing without a feasible point, and a stall may hide an infeasible problem.
Status follow_up(Status status, const Problem& problem, const Run& run) {
  const bool has_objective = problem.P.cols > 0 || largest(as_vector(problem.c)) > 0;
  const bool stalled = status == Status::inaccurate && !run.record.optimal() && run.record.has_point() &&
                       run.referee.optimality().primal_error(run.record.best().x) > run.settings.tol;
  if (!has_objective || (status != Status::unbounded && !stalled)) return status;
  run.record.begin_phase("feasibility");
  Result found = settle_feasibility(problem, run.settings, run.context);
  run.record.absorb(found.stats);
  if (found.status == Status::infeasible) {
    run.record.certify(std::move(found.certificate));
    return Status::infeasible;
  }
  if (found.status == Status::time_limit || found.status == Status::stopped) return found.status;
  if (stalled || !(found.quality.errors.primal <= run.settings.tol)) return Status::inaccurate;
  const Quality quality = run.referee.optimality().measure(found.point);
  run.record.impose(found.point, quality);
  return Status::unbounded;
}

Status solve_into(const Problem& problem, const Point* warm, const Settings& settings,
                  Retained& retained, Record& record, Context& context) {
  record.begin_phase("setup");
  Presolve presolve(problem);
  Referee referee(problem, presolve, record, context);
  const auto assess_first_point = [&] {
    Point point = warm != nullptr ? *warm : Point{Vec::Zero(problem.cols()), Vec::Zero(problem.rows()), {}, {}};
    referee.assess_original(point);
  };
  if (warm != nullptr) assess_first_point();
  const Run run{settings, retained, referee, record, context};
  Status status = Status::inaccurate;
  try {
    status = follow_up(prepare_and_run(problem, warm, presolve, run), problem, run);
  } catch (const Interrupted& interrupted) {
    status = interrupted.out_of_time ? Status::time_limit : Status::stopped;
  }
  if (!record.has_point()) assess_first_point();
  record.set_bound_multipliers(referee.optimality().bound_multipliers(record.best()));
  return status;
}

}  // namespace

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
  if (!convex_) {
    Context unlimited;
    convex_ = is_convex(problem.P, unlimited);
    if (!convex_) throw std::invalid_argument("P is not positive semidefinite");
  }
  // Taken for the duration, so that a solve that throws leaves nothing half-made behind.
  auto retained = retained_ ? std::move(retained_) : std::make_unique<Retained>();
  Record record(settings, hooks, context);
  Result result = record.finish(solve_into(problem, warm, settings, *retained, record, context));
  retained_ = std::move(retained);
  return result;
}

}  // namespace rip2alm
