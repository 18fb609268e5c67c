// The phases of a wide LP, in order: first pass → outer loop → sifting, which ends in a last pass.
#include <utility>

#include "rip2alm/alm/outer_loop.hpp"
#include "rip2alm/check/input.hpp"
#include "rip2alm/check/settings.hpp"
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
  WideMethod(Pool& pool, Driver& driver) : pool_(pool), driver_(driver) {
    system_.attach(driver.settings.linear_solver, driver.linear_counts, context_);
  }

  WideMethod(const WideMethod&) = delete;
  WideMethod& operator=(const WideMethod&) = delete;
  ~WideMethod() { driver_.stats().largest_working_set = pool_stats_.largest_working_set; }

  Stop run(const Vec& y) {
    const Census census = pool_.fill(y);
    generation_.point.y = y;
    driver_.begin_phase(PhaseKind::alm);
    Schedule schedule(wide_parameters(std::max(census.columns / length(y), 1.0)), driver_.settings,
                      0);
    for (int scaled_for = -1;; schedule.hold()) {
      if (pool_.columns().size() > 2 * scaled_for) {
        scaled_for = pool_.columns().size();
        units_ = choose_units(pool_, census, driver_.settings, context_);
        pool_.scale_rows(units_.scaling.row);
      }
      const Stop stop = outer_loop(schedule);
      if (stop != Stop::settled || driver_.optimal() || generation_.found.size() == 0) return stop;
      pool_.add(std::exchange(generation_.found, {}));
    }
  }

 private:
  Stop outer_loop(Schedule& schedule) {
    PoolSource source(pool_, units_, driver_);
    const Pair start = source.formulation().from_point(pool_.expand(generation_.point));
    const BoxMetric identity;
    BoxSubproblem sub(source, identity, start, system_, pool_stats_, context_);
    WideEvaluator evaluator(sub, source, pool_, generation_, driver_);
    try {
      return run_outer_loop(sub, evaluator, schedule, work_limit(), driver_);
    } catch (const PoolOverflow&) {
      return Stop::stalled;
    }
  }

  /// After that much work, sifting takes over, with every start that an ordinary LP has.
  [[nodiscard]] double work_limit() const {
    if (driver_.settings.cold_start()) return kInf;
    if (pool_.holds_all()) return kNegligibleWork;
    const SparseView a = pool_.columns().A.view();
    return kNegligibleWork + cold_work(a.sweep_work(), a.rows);
  }

  Pool& pool_;
  Driver& driver_;
  Context& context_ = driver_.context;
  NewtonSystem system_;
  PoolUnits units_;
  Generation generation_;
  Stats pool_stats_;  // its passes are over the pool, not over the blocks
};

/// x = 0, whose dual errors are unknown before a pass.
void record_origin(const Pool& pool, Driver& driver) {
  const Problem rows = pool.restricted();
  const double primal = Optimality(rows, driver.context).primal_error(Vec());
  driver.impose({{}, Vec::Zero(rows.rows()), {}, {}}, {{primal, kInf, kInf}, rows.offset});
}

Stop run_wide_phases(Pool& pool, const Vec& y, Driver& driver) {
  driver.evidence.bounds_cross = bounds_cross(pool.restricted());
  if (driver.evidence.bounds_cross) return Stop::settled;
  const Stop stop = WideMethod(pool, driver).run(y);
  if ((stop == Stop::iteration_limit && !driver.optimal()) || driver.evidence.has_certificate())
    return stop;
  return sift(pool, driver);
}

}  // namespace

Result solve(const WideProblem& problem, const Settings& settings, const Vec* warm_y,
             const Hooks& hooks) {
  Driver driver(settings, hooks);
  Stats& stats = driver.stats();
  stats.side = "dual";
  stats.metric = "identity";
  stats.rows = problem.rows();
  require(problem.rows() > 0, "a wide LP needs a row");
  Pool pool(problem, stats, driver.context);
  validate(pool.restricted());
  validate(settings, 0, ProblemClass::quadratic);  // what a wide LP cannot obey is ignored
  const Vec y = warm_y != nullptr ? *warm_y : Vec::Zero(problem.rows());
  validate_warm_start({{y.size(), problem.rows()}});

  record_origin(pool, driver);
  driver.evidence.doubt = Doubt::no_last_pass;
  const auto wrap_up = [&] {
    if (!driver.optimal()) driver.evidence.doubt = Doubt::none;
    const Problem restricted = pool.restricted();
    const Vec z =
        Optimality(restricted, driver.context).bound_multipliers(pool.expand(driver.best()));
    driver.set_bound_multipliers(z(pool.places_of(driver.best().support)));
  };
  Result result = driver.run([&] { return run_wide_phases(pool, y, driver); }, wrap_up);
  result.x_average.resize(0);
  return result;
}

}  // namespace rip2alm
