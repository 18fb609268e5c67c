// The phases of a conic problem, in order: shortcut → without far bounds → attempts → feasibility.
#include "rip2alm/conic/plan.hpp"

#include "rip2alm/check/input.hpp"
#include "rip2alm/conic/attempts.hpp"
#include "rip2alm/presolve/outliers.hpp"

namespace rip2alm {
namespace {

constexpr double kRoughlySolved = 1e-4;  // such a point outweighs a direction that proves nothing

class ConicPlan {
 public:
  ConicPlan(const ConicProblem& problem, const Point* warm, Driver& driver)
      : problem_(problem), warm_(warm), driver_(driver) {
    driver.stats().rows = problem.linear.rows() + problem.G.rows;
    driver.stats().cols = problem.G.cols;
  }

  Result solve(NewtonShortcut& shortcut) {
    return driver_.run([&] { return run(shortcut); }, [&] { wrap_up(); });
  }

 private:
  Stop run(NewtonShortcut& shortcut) {
    driver_.evidence.bounds_cross = bounds_cross(problem_.linear);
    if (warm_ != nullptr && !shortcut.is_ready()) assess_first_point();
    const auto assess = [&](Point& point) { return checker_.assess(point); };
    exact_ = !driver_.proved() && shortcut.attempt(problem_, warm_, assess, driver_);
    if (warm_ != nullptr && !driver_.has_point()) assess_first_point();
    if (driver_.proved() || solve_without_far_bounds()) return Stop::settled;
    const Stop stop = attempts_.run(warm_);
    if (driver_.optimal()) shortcut.polish(problem_, assess, driver_);
    Doubt near_proof = attempts_.near_proof();
    if (driver_.evidence.ray.size() > 0 || may_be_infeasible(stop))
      near_proof = settle_feasibility(near_proof);
    const Errors& errors = driver_.best_quality().errors;
    const double against = near_proof == Doubt::nearly_infeasible ? errors.primal : errors.worst();
    if (!driver_.proved() && against > kRoughlySolved) driver_.evidence.doubt = near_proof;
    return stop;
  }

  void wrap_up() {
    if (!driver_.has_point()) driver_.context.with_grace([&] { assess_first_point(); });
    if (!driver_.has_point()) driver_.impose(first_point(), {});
    if (driver_.best().z.size() == 0)
      driver_.set_bound_multipliers(checker_.bound_multipliers(driver_.best(), exact_));
  }

  [[nodiscard]] Point first_point() const {
    if (warm_ != nullptr) return {warm_->x, warm_->y, {}, {}, {}, warm_->u};
    return {Vec::Zero(problem_.G.cols), Vec::Zero(problem_.linear.rows()), {}, {}, {},
            Vec::Zero(problem_.G.rows)};
  }

  void assess_first_point() {
    Point first = first_point();
    checker_.assess(first);
  }

  /// Returns whether the problem is settled without them: a proof of infeasibility holds as it is,
  /// and so does a solution that keeps within them.
  bool solve_without_far_bounds() {
    const auto meant = WithoutOutliers::of_bounds(problem_.linear, problem_.h);
    if (!meant) return false;
    ConicProblem relaxed = problem_;
    relaxed.linear = meant->view();
    relaxed.linear.offset = problem_.linear.offset;
    driver_.begin_phase(PhaseKind::relaxed);
    Driver inner(driver_.settings, driver_, Nesting::stand_in);
    ConicPlan plan(relaxed, warm_, inner);
    Result found;
    try {
      found = inner.run([&] { return plan.attempts_.run(warm_); }, [&] { plan.wrap_up(); });
    } catch (const Interrupted&) {
      Point last = inner.best();
      last.z = {};
      driver_.context.with_grace([&] { checker_.assess(last); });
      throw;
    }
    driver_.stats().side = found.stats.side;
    driver_.stats().metric = found.stats.metric;
    driver_.evidence.farkas = std::move(inner.evidence.farkas);
    Point point = found.point;
    point.z = {};
    const Quality quality = checker_.assess(point);
    found.quality.errors.primal = quality.errors.primal;
    if (point.x == found.point.x && found.quality.errors.worst() <= driver_.tol())
      driver_.impose(found.point, found.quality);
    return driver_.proved();
  }

  [[nodiscard]] bool may_be_infeasible(Stop stop) const {
    return stop == Stop::stalled && problem_.linear.has_objective() &&
           driver_.best_quality().errors.primal > driver_.tol();
  }

  /// Without its objective, the problem ends with a feasible point or a Farkas vector. Returns what
  /// is all but proved after that.
  Doubt settle_feasibility(Doubt near_proof) {
    driver_.begin_phase(PhaseKind::feasibility);
    const std::vector<double> zero(problem_.G.cols, 0.0);
    ConicProblem feasibility = problem_;
    feasibility.linear.c = zero;
    feasibility.linear.P = {};
    Settings plain;
    plain.tol = driver_.tol();
    Driver inner(plain, driver_, Nesting::counted);
    ConicPlan plan(feasibility, nullptr, inner);
    Result found = inner.run([&] { return plan.attempts_.run(nullptr); });
    driver_.evidence.farkas = std::move(inner.evidence.farkas);
    if (driver_.evidence.farkas.size() == 0 && driver_.evidence.ray.size() > 0) {
      driver_.offer_as_feasible(found.point, checker_.measure(found.point));
    }
    if (found.quality.errors.primal <= kRoughlySolved)
      return near_proof == Doubt::nearly_infeasible ? Doubt::none : near_proof;
    return plan.attempts_.near_proof() == Doubt::nearly_infeasible ? Doubt::nearly_infeasible
                                                                   : near_proof;
  }

  const ConicProblem& problem_;
  const Point* warm_;
  Driver& driver_;
  ConicStandardForm standard_{problem_};
  Entries entries_{standard_};
  ConicChecker checker_{entries_, driver_};
  Attempts attempts_{checker_, driver_};
  bool exact_ = false;
};

}  // namespace

Result solve_conic(const ConicProblem& problem, const Point* warm, NewtonShortcut& shortcut,
                   Driver& driver) {
  Result result = ConicPlan(problem, warm, driver).solve(shortcut);
  if (warm == nullptr) shortcut.fresh_work = driver.context.work();
  return result;
}

}  // namespace rip2alm
