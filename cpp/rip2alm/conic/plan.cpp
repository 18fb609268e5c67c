// The phases of a conic problem, in order: one side → the other after a stall → feasibility.
#include "rip2alm/check/input.hpp"
#include "rip2alm/check/settings.hpp"
#include "rip2alm/conic/strategy.hpp"
#include "rip2alm/solver.hpp"

namespace rip2alm {
namespace {

constexpr double kSecondTryShare = 3;  // times the work so far

class ConicPlan {
 public:
  ConicPlan(const ConicProblem& problem, const Point* warm, Driver& driver)
      : problem_(problem), warm_(warm), driver_(driver) {
    driver.stats().rows = problem.linear.rows() + problem.G.rows;
    driver.stats().cols = problem.G.cols;
  }

  Result solve() {
    return driver_.run([&] { return run(); }, [&] { wrap_up(); });
  }

 private:
  Stop run() {
    driver_.evidence.bounds_cross = bounds_cross(problem_.linear);
    if (warm_ != nullptr || driver_.evidence.bounds_cross) assess_first_point();
    if (driver_.proved()) return Stop::settled;
    const Stop stop = solve_either_side();
    if (driver_.evidence.ray.size() > 0 || may_be_infeasible(stop)) settle_feasibility();
    return stop;
  }

  void wrap_up() {
    if (!driver_.has_point()) driver_.context.with_grace([&] { assess_first_point(); });
    if (!driver_.has_point()) driver_.impose(first_point(), {});
    driver_.set_bound_multipliers(checker_.bound_multipliers(driver_.best()));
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

  /// The two sides fail on different problems, so a stall on one is followed by the other.
  Stop solve_either_side() {
    const Settings& settings = driver_.settings;
    Side side = settings.metric == Metric::aat ? Side::dual : settings.side;
    const bool own_choice = side == Side::automatic && settings.start == Start::automatic;
    for (std::optional<double> interior_only;;) {
      const ConicForm form(problem_, side, settings.scale, driver_.context);
      const char* name = form.is_dual() ? "dual" : "primal";
      if (!interior_only) driver_.stats().side = name;
      ConicEvaluator evaluator(form, checker_, driver_);
      const Stop stop = solve_side(evaluator, warm_, interior_only);
      if (stop == Stop::settled) driver_.stats().side = name;
      if (stop != Stop::stalled || driver_.optimal() || !own_choice || interior_only) return stop;
      side = form.is_dual() ? Side::primal : Side::dual;
      interior_only = kSecondTryShare * driver_.context.work() + kNegligibleWork;
    }
  }

  [[nodiscard]] bool may_be_infeasible(Stop stop) const {
    return stop == Stop::stalled && problem_.linear.has_objective() &&
           driver_.best_quality().errors.primal > driver_.tol();
  }

  /// Without its objective, the problem ends with a feasible point or a Farkas vector.
  void settle_feasibility() {
    driver_.begin_phase(PhaseKind::feasibility);
    const std::vector<double> zero(problem_.G.cols, 0.0);
    ConicProblem feasibility = problem_;
    feasibility.linear.c = zero;
    feasibility.linear.P = {};
    Settings plain;
    plain.tol = driver_.tol();
    Driver inner(plain, driver_, Nesting::counted);
    ConicPlan plan(feasibility, nullptr, inner);
    Result found = inner.run([&] { return plan.solve_either_side(); });
    driver_.evidence.farkas = std::move(inner.evidence.farkas);
    if (driver_.evidence.farkas.size() == 0 && driver_.evidence.ray.size() > 0) {
      driver_.offer_as_feasible(found.point, checker_.measure(found.point));
    }
  }

  const ConicProblem& problem_;
  const Point* warm_;
  Driver& driver_;
  ConicChecker checker_{problem_, driver_};
};

}  // namespace

Result solve(const ConicProblem& problem, const Settings& settings, const Point* warm,
             const Hooks& hooks, bool known_convex) {
  Driver driver(settings, hooks);
  validate(problem);
  if (problem.cones.empty())
    return Solver(known_convex).solve(problem.linear, settings, warm, hooks);
  validate(settings, problem.G.cols, ProblemClass::conic);
  if (warm != nullptr) {
    validate_warm_start({{warm->x.size(), problem.G.cols},
                         {warm->y.size(), problem.linear.rows()},
                         {warm->u.size(), problem.G.rows}});
  }
  if (!known_convex) require_convex(problem.linear.P);
  return ConicPlan(problem, warm, driver).solve();
}

}  // namespace rip2alm
