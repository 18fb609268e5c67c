#include "rip2alm/qp/plan.hpp"

#include <array>

#include "rip2alm/check/input.hpp"
#include "rip2alm/qp/auxiliary.hpp"

namespace rip2alm {
namespace {

constexpr double kBasisSweeps = 2000;  // stands in for a fresh solve's work until one has been seen
constexpr double kLeastBasisWork = 1e6;  // a millisecond, for which no other path would start
// Shares of the tolerance: a term that hid in it stands out at the first, a small sine at the
// second.
constexpr std::array kSmallerErrors{1e-4, 1e-6};
constexpr double kSmallerErrorsWork =
    4;  // times the work so far, which took most of the same steps

/// Simplex steps get the work of a fresh solve, which at most doubles that of one that they miss.
bool resume_from_basis(const Problem& problem, const Point& warm, const Run& run) {
  if (warm.basis.empty() || !run.settings.automatic_start() || !run.cache.warm_basis.due())
    return false;
  const double fresh =
      run.cache.fresh_work > 0 ? run.cache.fresh_work : kBasisSweeps * problem.A.sweep_work();
  return run.cache.warm_basis.record(run.finisher.resume(warm, fresh + kLeastBasisWork));
}

Stop presolve_and_solve(const Point* warm, Presolve& presolve, const Run& run) {
  const Settings& settings = run.settings;
  if (warm != nullptr && run.recorder.optimal()) return Stop::settled;
  if (settings.presolve && settings.metric != Metric::matrix) {
    presolve.run(run.context);
    if (run.checker.examine_original(presolve.farkas(), presolve.ray())) return Stop::settled;
  }
  if (presolve.reduced().cols() == 0) {
    Point only{Vec(), Vec::Zero(presolve.reduced().rows()), {}, {}};
    run.checker.assess(only);
    if (run.recorder.optimal()) return Stop::settled;
  }
  const Point reduced_warm = warm != nullptr ? presolve.reduce(*warm) : Point();
  return solve_presolved(presolve, warm != nullptr ? &reduced_warm : nullptr, run);
}

Stop run_phases(const Problem& problem, const Point* warm, Presolve& presolve, const Run& run,
                bool auxiliary) {
  run.recorder.evidence().bounds_cross = bounds_cross(problem);
  if (run.recorder.evidence().bounds_cross) return Stop::settled;
  std::optional<Point> meant;
  if (warm == nullptr && !auxiliary && run.settings.automatic_start()) {
    meant = solve_without_outliers(problem, run);
    if (meant) warm = &*meant;
  }
  if (warm != nullptr && resume_from_basis(problem, *warm, run)) return Stop::settled;

  Stop stop = presolve_and_solve(warm, presolve, run);
  const bool cut_short =
      stop == Stop::requested || (stop == Stop::iteration_limit && !run.recorder.optimal());
  if (cut_short) return stop;
  if (run.finisher.rescue()) return Stop::settled;
  if (!auxiliary) stop = follow_up(stop, problem, run);
  for (const double share : kSmallerErrors) {
    if (!run.finisher.wants_smaller_errors()) break;
    run.recorder.aim_at(share);
    run.context.within(kSmallerErrorsWork * run.context.work(),
                       [&] { stop = solve_presolved(presolve, nullptr, run); });
    run.recorder.aim_at(1);
    if (stop == Stop::requested) return stop;
  }
  return run.finisher.run() ? Stop::settled : stop;
}

}  // namespace

Stop run_pipeline(const Problem& problem, const Point* warm, const Settings& settings,
                  SolverCache& cache, Recorder& recorder, Context& context, bool auxiliary) {
  recorder.begin_phase("setup");
  Presolve presolve(problem);
  SolutionChecker checker(problem, presolve, recorder, context);
  const auto assess_first_point = [&] {
    Point point = warm != nullptr
                      ? *warm
                      : Point{Vec::Zero(problem.cols()), Vec::Zero(problem.rows()), {}, {}};
    point.basis = {};
    checker.assess_original(point);
  };
  if (warm != nullptr) assess_first_point();
  Finisher finisher(problem, settings, checker, context);
  const Run run{settings, cache, checker, finisher, recorder, context};
  Stop stop = Stop::stalled;
  try {
    stop = run_phases(problem, warm, presolve, run, auxiliary);
    if (warm == nullptr) cache.fresh_work = context.work();
  } catch (const Interrupted& interrupted) {
    stop = stop_for(interrupted);
  }
  recorder.aim_at(1);
  if (!recorder.has_point()) assess_first_point();
  finisher.record_doubt();
  recorder.set_bound_multipliers(checker.optimality().bound_multipliers(recorder.best()));
  return stop;
}

}  // namespace rip2alm
