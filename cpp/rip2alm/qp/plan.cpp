// The phases of an LP or QP, in order: shortcut → presolve → scale → start → outer loop → finish →
// check.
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
constexpr double kSmallerErrorsWork = 4;  // times the work so far, which took much the same steps

class QuadraticPlan {
 public:
  QuadraticPlan(const Problem& problem, const Point* warm, Driver& driver, SolverCache& cache)
      : problem_(problem), warm_(warm), driver_(driver), cache_(cache) {
    if (warm != nullptr && !cache.shortcut.is_ready()) assess_first_point();
  }

  Stop run(bool auxiliary) {
    driver_.evidence.bounds_cross = bounds_cross(problem_);
    if (driver_.evidence.bounds_cross) return Stop::settled;
    exact_ = !auxiliary && take_shortcut();
    if (exact_) return Stop::settled;
    if (!auxiliary) start_without_outliers();
    if (resume_from_basis()) return Stop::settled;
    Stop stop = presolve() ? Stop::settled : start_and_outer_loop();
    if (stop == Stop::iteration_limit && !driver_.optimal()) return stop;
    if (finisher_.rescue()) return Stop::settled;
    if (!auxiliary) stop = follow_up(stop, problem_, run_);
    stop = lift_doubt_by_smaller_errors(stop);
    return finisher_.run() ? Stop::settled : stop;
  }

  void wrap_up() {
    if (!driver_.has_point()) assess_first_point();
    if (!exact_) finisher_.record_doubt();
    driver_.set_bound_multipliers(checker_.optimality().bound_multipliers(driver_.best(), exact_));
  }

 private:
  void assess_first_point() {
    Point point = warm_ != nullptr
                      ? *warm_
                      : Point{Vec::Zero(problem_.cols()), Vec::Zero(problem_.rows()), {}, {}};
    point.basis = {};
    checker_.assess_original(point);
  }

  /// A point with larger errors than rounding goes on to the finish, like any that is optimal.
  bool take_shortcut() {
    const auto assess = [&](Point& point) { return checker_.assess_original(point); };
    if (!driver_.optimal() &&
        cache_.shortcut.attempt({problem_, {}, {}, {}}, warm_, assess, driver_))
      return driver_.best_error() <= kRoundingLevel;
    if (warm_ != nullptr && !driver_.has_point()) assess_first_point();
    return false;
  }

  void start_without_outliers() {
    if (warm_ != nullptr || driver_.optimal() || !driver_.settings.automatic_start()) return;
    relaxed_ = solve_without_outliers(problem_, run_);
    if (relaxed_) warm_ = &*relaxed_;
  }

  /// Simplex steps get the work of a fresh solve, which at most doubles that of one that they miss.
  bool resume_from_basis() {
    if (warm_ == nullptr || warm_->basis.empty() || !driver_.settings.automatic_start() ||
        !cache_.warm_basis.due())
      return false;
    const double fresh = cache_.shortcut.fresh_work > 0 ? cache_.shortcut.fresh_work
                                                        : kBasisSweeps * problem_.A.sweep_work();
    return cache_.warm_basis.record(finisher_.resume(*warm_, fresh + kLeastBasisWork));
  }

  /// Returns whether that leaves nothing to solve.
  bool presolve() {
    if (driver_.optimal()) return true;
    if (driver_.settings.presolve && driver_.settings.metric != Metric::matrix) {
      presolve_.run(driver_.context);
      if (checker_.examine_original(presolve_.farkas(), presolve_.ray())) return true;
    }
    if (presolve_.reduced().cols() > 0) return false;
    Point only{Vec(), Vec::Zero(presolve_.reduced().rows()), {}, {}};
    checker_.assess(only);
    return driver_.optimal();
  }

  Stop start_and_outer_loop() {
    const Point reduced = warm_ != nullptr ? presolve_.reduce(*warm_) : Point();
    return solve_presolved(presolve_, warm_ != nullptr ? &reduced : nullptr, run_);
  }

  Stop lift_doubt_by_smaller_errors(Stop stop) {
    for (const double share : kSmallerErrors) {
      if (!finisher_.wants_smaller_errors()) break;
      driver_.aim_at(share);
      driver_.context.within(kSmallerErrorsWork * driver_.context.work(),
                             [&] { stop = solve_presolved(presolve_, nullptr, run_); });
      driver_.aim_at(1);
    }
    return stop;
  }

  const Problem& problem_;
  const Point* warm_;
  Driver& driver_;
  SolverCache& cache_;
  Presolve presolve_{problem_};
  SolutionChecker checker_{problem_, presolve_, driver_};
  Finisher finisher_{problem_, checker_, cache_.shortcut, driver_};
  Run run_{driver_, cache_, checker_, finisher_};
  std::optional<Point> relaxed_;
  bool exact_ = false;
};

}  // namespace

Result solve_quadratic(const Problem& problem, const Point* warm, Driver& driver, bool auxiliary,
                       SolverCache* cache) {
  SolverCache own;
  SolverCache& used = cache != nullptr ? *cache : own;
  QuadraticPlan plan(problem, warm, driver, used);
  const auto phases = [&] {
    const Stop stop = plan.run(auxiliary);
    if (warm == nullptr) used.shortcut.fresh_work = driver.context.work();
    return stop;
  };
  return driver.run(phases, [&] { plan.wrap_up(); });
}

}  // namespace rip2alm
