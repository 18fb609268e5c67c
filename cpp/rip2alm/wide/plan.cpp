// The phases of a wide LP, in order: first pass → outer loop → sifting, which ends in a last pass.
#include <stdexcept>
#include <utility>

#include "rip2alm/alm/outer_loop.hpp"
#include "rip2alm/check/input.hpp"
#include "rip2alm/qp/strategy.hpp"
#include "rip2alm/solver.hpp"
#include "rip2alm/wide/evaluator.hpp"
#include "rip2alm/wide/shortlist.hpp"
#include "rip2alm/wide/sifting.hpp"

namespace rip2alm {
namespace {

/// rip²ALM on all listed columns and those found so far. Each find restarts it, from the same
/// point and with the same σ and τ.
class WideMethod {
 public:
  WideMethod(Pool& pool, const Settings& settings, Recorder& recorder, Context& context)
      : pool_(pool), settings_(settings), recorder_(recorder), context_(context) {
    system_.attach(settings.linear_solver, recorder.linear_counts(), context);
  }

  WideMethod(const WideMethod&) = delete;
  WideMethod& operator=(const WideMethod&) = delete;
  ~WideMethod() { recorder_.stats().largest_working_set = pool_stats_.largest_working_set; }

  Stop run(const Vec& y) {
    const Census census = pool_.fill(y);
    generation_.point.y = y;
    recorder_.begin_phase("alm");
    Schedule schedule(wide_parameters(std::max(census.columns / length(y), 1.0)), settings_, 0);
    for (int scaled_for = -1;; schedule.hold()) {
      if (pool_.columns().size() > 2 * scaled_for) {
        scaled_for = pool_.columns().size();
        units_ = choose_units(pool_, census, settings_, context_);
        pool_.scale_rows(units_.scaling.row);
      }
      const Stop stop = outer_loop(schedule);
      if (stop != Stop::settled || recorder_.optimal() || generation_.found.size() == 0)
        return stop;
      pool_.add(std::exchange(generation_.found, {}));
    }
  }

 private:
  Stop outer_loop(Schedule& schedule) {
    PoolSource source(pool_, units_, settings_, recorder_, context_);
    const Pair start = source.formulation().from_point(pool_.expand(generation_.point));
    const BoxMetric identity;
    BoxSubproblem sub(source, identity, start, system_, pool_stats_, context_);
    WideEvaluator evaluator(sub, source, pool_, generation_, recorder_);
    Termination termination(evaluator, recorder_, settings_, work_limit(), context_);
    try {
      return run_outer_loop(sub, schedule, termination, settings_.rho);
    } catch (const PoolOverflow&) {
      return Stop::stalled;
    }
  }

  /// After that much work, sifting takes over, with every start that an ordinary LP has.
  [[nodiscard]] double work_limit() const {
    if (settings_.cold_start()) return kInf;
    if (pool_.holds_all()) return kMoment;
    const SparseView a = pool_.columns().A.view();
    return kMoment + cold_work(a.sweep_work(), a.rows);
  }

  Pool& pool_;
  const Settings& settings_;
  Recorder& recorder_;
  Context& context_;
  NewtonSystem system_;
  PoolUnits units_;
  Generation generation_;
  Stats pool_stats_;  // its passes are over the pool, not over the blocks
};

/// x = 0, whose dual errors are unknown before a pass.
void record_origin(const Pool& pool, Recorder& recorder, Context& context) {
  const Problem rows = pool.restricted();
  const double primal = Optimality(rows, context).primal_error(Vec());
  recorder.impose({{}, Vec::Zero(rows.rows()), {}, {}}, {{primal, kInf, kInf}, rows.offset});
}

Stop run_wide_phases(Pool& pool, const Vec& y, const Settings& settings, Recorder& recorder,
                     Context& context) {
  recorder.evidence().bounds_cross = bounds_cross(pool.restricted());
  if (recorder.evidence().bounds_cross) return Stop::settled;
  const Stop stop = WideMethod(pool, settings, recorder, context).run(y);
  const bool cut_short =
      stop == Stop::requested || (stop == Stop::iteration_limit && !recorder.optimal());
  if (cut_short || recorder.evidence().has_certificate()) return stop;
  return sift(pool, settings, recorder, context);
}

}  // namespace

Result solve(const WideProblem& problem, const Settings& settings, const Vec* warm_y,
             const Hooks& hooks) {
  Context context(settings.threads, settings.time_limit, hooks.should_stop);
  Recorder recorder(settings, hooks, context);
  recorder.begin_phase("setup");
  Stats& stats = recorder.stats();
  stats.side = "dual";
  stats.metric = "identity";
  stats.rows = problem.rows();
  if (problem.rows() == 0) throw std::invalid_argument("a wide LP needs a row");
  Pool pool(problem, stats, context);
  validate(pool.restricted());
  validate(settings, 0);
  const Vec y = warm_y != nullptr ? *warm_y : Vec::Zero(problem.rows());
  if (y.size() != problem.rows()) {
    throw std::invalid_argument("the warm start does not have the problem's sizes");
  }

  record_origin(pool, recorder, context);
  recorder.evidence().doubt = Doubt::no_last_pass;
  Stop stop = Stop::stalled;
  try {
    stop = run_wide_phases(pool, y, settings, recorder, context);
  } catch (const Interrupted& interrupted) {
    stop = stop_for(interrupted);
  }
  if (!recorder.optimal()) recorder.evidence().doubt = Doubt::none;
  const Problem restricted = pool.restricted();
  const Vec z = Optimality(restricted, context).bound_multipliers(pool.expand(recorder.best()));
  recorder.set_bound_multipliers(z(pool.places_of(recorder.best().support)));
  Result result = conclude(recorder, stop);
  result.x_average.resize(0);
  return result;
}

}  // namespace rip2alm
