#include "rip2alm/solve/pipeline.hpp"

#include "rip2alm/check/input.hpp"

namespace rip2alm {
namespace {

Stop presolve_and_solve(const Problem& problem, const Point* warm, Presolve& presolve,
                        const Run& run) {
  const Settings& settings = run.settings;
  run.recorder.evidence().bounds_cross = bounds_cross(problem);
  if (run.recorder.evidence().bounds_cross) return Stop::settled;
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

}  // namespace

Stop run_pipeline(const Problem& problem, const Point* warm, const Settings& settings,
                  SolverCache& cache, Recorder& recorder, Context& context, FollowUp follow_up) {
  recorder.begin_phase("setup");
  Presolve presolve(problem);
  SolutionChecker checker(problem, presolve, recorder, context);
  const auto assess_first_point = [&] {
    Point point = warm != nullptr
                      ? *warm
                      : Point{Vec::Zero(problem.cols()), Vec::Zero(problem.rows()), {}, {}};
    checker.assess_original(point);
  };
  if (warm != nullptr) assess_first_point();
  const Run run{settings, cache, checker, recorder, context};
  Stop stop = Stop::stalled;
  try {
    stop = presolve_and_solve(problem, warm, presolve, run);
    if (follow_up != nullptr) stop = follow_up(stop, problem, run);
  } catch (const Interrupted& interrupted) {
    stop = stop_for(interrupted);
  }
  if (!recorder.has_point()) assess_first_point();
  recorder.set_bound_multipliers(checker.optimality().bound_multipliers(recorder.best()));
  return stop;
}

}  // namespace rip2alm
