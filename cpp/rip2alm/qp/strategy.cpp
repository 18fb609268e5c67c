#include "rip2alm/qp/strategy.hpp"

#include <stdexcept>
#include <utility>

#include "rip2alm/alm/outer_loop.hpp"
#include "rip2alm/linalg/fingerprint.hpp"
#include "rip2alm/qp/auxiliary.hpp"
#include "rip2alm/qp/evaluator.hpp"
#include "rip2alm/qp/first_order/first_order.hpp"
#include "rip2alm/qp/interior/interior.hpp"

namespace rip2alm {
namespace {

constexpr double kGramShift = 1e-6;  // S = AAᵀ + δI, since real A is often rank-deficient
// On a problem that is only just wide, a cold start can take forty times as long as path following.
constexpr int kColdMargin = 4;
constexpr double kInteriorSteps = 30;  // a usual run, by which other starts are given their work
constexpr double kSweepsPerInteriorStep = 40;  // beside its factor
constexpr double kDearFactor = 700;            // sweeps of A that one factorisation would pay for
constexpr double kThinShare = 0.3;  // of a whole factor; a thin one that costs more does not pay
constexpr double kHopelessFactor = 1e4;  // sweeps; past this, its exact cost is not worth learning
constexpr double kAlwaysPlanned = 1e9;   // a factor of up to a second is always planned in full
constexpr double kFirstOrderShare =
    0.3;                             // of an interior run, which is the most that a miss wastes
constexpr double kWarmSweeps = 500;  // stands in for a fresh solve's work until one has been seen
constexpr double kWarmShare = 0.3;   // of that work, which is the most that a poor start wastes
constexpr double kFirstOrderSweeps =
    2e5;                               // a run that needs more has a tail that Newton steps cure
constexpr double kUnpolishedQp = 1e6;  // work beyond which a QP's polish seldom gains a digit
constexpr double kDearerRung = 30;     // a stabler factor that costs more is left to rip²ALM
constexpr double kRescueFactor =
    10;  // times the work so far, for rip²ALM to finish a stalled start

// The first σ and τ, the largest σ and the Newton limit, by what the outer loop starts from.
// The nearer the start, the larger the σ that Newton steps can bear; PCG on AAᵀ bears less.
constexpr Parameters kCold{1, 0.1, 1e8, 100};
constexpr Parameters kColdWithGram{1, 0.1, 1e6, 100};
constexpr Parameters kWarm{1e4, 0.01, 1e8, 50};
constexpr Parameters kAfterFirstOrder{100, 0.01, 1e8, 100};
constexpr Parameters kAfterInterior{1e5, 1, 1e9, 50};

Side choose_side(const Problem& p, const Settings& settings) {
  const bool dual_asked = settings.side == Side::dual || settings.metric == Metric::aat;
  if (!is_diagonal(p.P)) {
    if (dual_asked) throw std::invalid_argument("the dual side needs a diagonal P");
    return Side::primal;
  }
  if (dual_asked) return Side::dual;
  if (settings.side == Side::primal || settings.metric == Metric::matrix) return Side::primal;
  return is_wide(p.rows(), p.cols()) ? Side::primal : Side::dual;
}

class Strategy {
 public:
  Strategy(const Presolve& presolve, const Formulation& formulation, const Run& run)
      : presolve_(presolve),
        formulation_(formulation),
        form_(formulation.form()),
        run_(run),
        system_(run.cache.system),
        sweep_(form_.columns.view().sweep_work() + form_.quadratic.view().sweep_work() +
               form_.variables()) {
    system_.attach(run.driver.settings.linear_solver, run.driver.linear_counts, run.driver.context);
    choose_metric();
  }

  Stop from(const Point* warm) {
    const Settings& settings = driver_.settings;
    const bool fixed = settings.cold_start();
    if (warm != nullptr) {
      warm_ = formulation_.from_point(*warm);
      if (fixed) return warm_method(*warm_, kInf);
      // Path following has its own warm start, so the method gets only a short try before it.
      SolverCache& cache = run_.cache;
      const double work = std::max(cache.shortcut.fresh_work, kWarmSweeps * sweep_);
      if (cache.warm_method.due()) {
        const Stop stop = warm_method(*warm_, wide() ? work : kWarmShare * work);
        if (cache.warm_method.record(settled(stop))) return stop;
      }
    }
    if (fixed) return cold(kInf);
    if (settings.start == Start::first_order)
      return method(first_order(kInf), kAfterFirstOrder, kInf);
    if (settings.start == Start::interior) return interior();
    return automatic();
  }

 private:
  [[nodiscard]] bool settled(Stop stop) const { return stop != Stop::stalled || driver_.optimal(); }

  [[nodiscard]] bool wide() const {
    return WorkingSet::suits(form_) &&
           is_wide(form_.multipliers() / kColdMargin, form_.variables());
  }

  Stop automatic() {
    if (wide() && run_.cache.cold_method.due()) {
      const Stop stop = cold(cold_work(sweep_, form_.variables()));
      if (run_.cache.cold_method.record(settled(stop))) return stop;
    }
    driver_.begin_phase(PhaseKind::analysis);
    const double factor =
        system_.plan_for_all(limiting_matrix(form_), kHopelessFactor * sweep_ + kAlwaysPlanned);
    if (factor > kDearFactor * sweep_ && factor > kNegligibleWork) {
      const Pair start = first_order(factor);
      if (driver_.proved()) return Stop::settled;
      warm_ = start;
    }
    const Stop stop = interior();
    return settled(stop) ? stop : cold(context_.work() + kNegligibleWork);
  }

  Stop cold(double work) {
    Parameters first = metric_.gram != 0 ? kColdWithGram : kCold;
    if (metric_.carried_gram() == 0 && WorkingSet::suits(form_)) {
      first = wide_parameters(static_cast<double>(form_.multipliers()) / form_.variables());
    }
    return method(formulation_.origin(), first, work);
  }

  /// σ is such that the first step moves no multiplier by much more than its usual size.
  Stop warm_method(const Pair& warm, double work) {
    Vec reduced_cost;
    transposed_product(form_.columns.view(), warm.u, reduced_cost, context_);
    reduced_cost = form_.cost - reduced_cost;
    if (form_.curvature.size() > 0) reduced_cost += form_.curvature.cwiseProduct(warm.p);
    const Vec moved = (warm.p - reduced_cost).cwiseMax(form_.lower).cwiseMin(form_.upper);
    Parameters first = kWarm;
    first.sigma = clip(1 / largest(moved - warm.p), kCold.sigma, kWarm.sigma);
    return method(warm, first, work);
  }

  /// `factor` is the work of one in the interior start, which would follow.
  Pair first_order(double factor) {
    driver_.begin_phase(PhaseKind::first_order);
    const FirstOrderBudget budget{std::isfinite(factor) ? kFirstOrderShare * kInteriorSteps * factor
                                                        : kFirstOrderSweeps * sweep_,
                                  kThinShare * std::min(factor, kHopelessFactor * sweep_)};
    Point from;
    if (warm_) formulation_.to_point(warm_->p, warm_->u, from);
    return formulation_.from_point(first_order_start(presolve_.reduced(), warm_ ? &from : nullptr,
                                                     budget, run_.checker, driver_));
  }

  [[nodiscard]] bool unfinished() const { return !driver_.proved() && driver_.may_iterate(); }
  bool rescued() { return !driver_.optimal() && driver_.may_iterate() && run_.finisher.rescue(); }

  InteriorEnd follow(const Pair* warm) { return follow(formulation_, warm, system_); }
  InteriorEnd follow(const Formulation& formulation, const Pair* warm, NewtonSystem& system) {
    return interior_start(formulation, warm, system,
                          {run_.finisher.can_rescue_lp(), run_.finisher.needs_vertex()},
                          run_.checker, driver_);
  }

  /// Where no regularization gave a sound direction: a factor with a smaller border, and then the
  /// other side. Each goes on from the best point, if its factor is not far dearer than the first.
  void recover(InteriorEnd& end) {
    const FactorPlan& first = *system_.solver().plan();
    const double limit = kDearerRung * first.factor_work() + kNegligibleWork;
    const auto climb = [&](const Formulation& formulation, int least_folded) {
      NewtonSystem system;
      system.attach(LinearSolver::automatic, driver_.linear_counts, context_);
      system.fold_at_least(least_folded);
      if (system.plan_for_all(limiting_matrix(formulation.form()), limit) == kInf) return;
      driver_.begin_phase(PhaseKind::interior);
      const double before = driver_.best_error();
      Point point;
      formulation_.to_point(end.best.p, end.best.u, point);
      const Pair warm = formulation.from_point(point);
      const InteriorEnd next = follow(formulation, &warm, system);
      formulation.to_point(next.best.p, next.best.u, point);
      if (driver_.best_error() < before) end = {formulation_.from_point(point), next.unsound};
    };
    if (!first.border.empty()) climb(formulation_, first.longest_folded + 1);
    const Problem problem = presolve_.reduced();
    if (!unfinished() || driver_.settings.side != Side::automatic || !is_diagonal(problem.P))
      return;
    climb({problem, formulation_.scaling(),
           formulation_.side() == Side::dual ? Side::primal : Side::dual, context_},
          0);
  }

  Stop interior() try {
    driver_.begin_phase(PhaseKind::interior);
    if (system_.plan_for_all(limiting_matrix(form_), kInf) == kInf) throw NoMemoryForFactor();
    InteriorEnd end = follow(warm_ ? &*warm_ : nullptr);
    if (rescued()) return Stop::settled;
    if (warm_ && unfinished()) end = follow(nullptr);
    if (driver_.evidence.has_certificate() || rescued()) return Stop::settled;
    if (unfinished() && proves_infeasible(run_)) return Stop::settled;
    if (unfinished() && end.unsound) recover(end);
    Pair& start = end.best;
    // On a large problem a polish adds a tenth to the time, and seldom completes a step in that.
    const double large = presolve_.reduced().P.nonzeros() > 0 ? kUnpolishedQp : kNegligibleWork;
    if (context_.work() > large && driver_.optimal()) return Stop::settled;
    return method(std::move(start), kAfterInterior,
                  kRescueFactor * context_.work() + kNegligibleWork);
  } catch (const NoMemoryForFactor&) {
    return method(first_order(kInf), kAfterFirstOrder, kInf);
  }

  Stop method(Pair start, const Parameters& first, double work) {
    if (driver_.evidence.has_certificate()) return Stop::settled;
    driver_.begin_phase(PhaseKind::alm);
    if (metric_.factored != nullptr) {
      NormalMatrix gram = interior_matrix(form_);
      gram.diagonal.setConstant(metric_.identity);
      run_.cache.metric.prepare(gram, kInf, driver_.linear_counts, context_);
      if (!metric_.factored->exact() && gram.size() > 0) throw NoMemoryForFactor();
    }
    MatrixSource source(form_);
    BoxSubproblem sub(source, metric_, std::move(start), system_, driver_.stats(), context_);
    BoxEvaluator evaluator(sub, formulation_, presolve_, run_.checker);
    Schedule schedule(first, driver_.settings, driver_.steps());
    return run_outer_loop(sub, evaluator, schedule, work, driver_);
  }

  void choose_metric() {
    const Settings& settings = driver_.settings;
    Stats& stats = driver_.stats();
    const bool dual = formulation_.side() == Side::dual;
    stats.side = dual ? "dual" : "primal";
    stats.metric = "identity";
    if (settings.metric == Metric::matrix) {
      const Vec& col = formulation_.scaling().col;
      const Vec unit = col / std::exp(col.array().log().mean());
      metric_ = {scaled(settings.metric_matrix.view(), unit, unit), 0, 0};
      stats.metric = "matrix";
    } else if (settings.metric == Metric::aat || (settings.metric == Metric::automatic && dual &&
                                                  settings.linear_solver == LinearSolver::pcg)) {
      const bool factored = settings.linear_solver == LinearSolver::pcg;
      metric_ = {{}, kGramShift, 1, factored ? &run_.cache.metric : nullptr};
      stats.metric = "AAT";
    }
  }

  const Presolve& presolve_;
  const Formulation& formulation_;
  const BoxForm& form_;
  const Run& run_;
  Driver& driver_ = run_.driver;
  Context& context_ = driver_.context;
  NewtonSystem& system_;
  double sweep_;
  BoxMetric metric_;
  std::optional<Pair> warm_;
};

}  // namespace

Parameters wide_parameters(double width) {
  return {width, width, kCold.largest_sigma, 2 * kCold.newton_limit};
}

double cold_work(double sweep, int rows) {
  return kInteriorSteps * (kSweepsPerInteriorStep * sweep + dense_factor_work(rows));
}

Stop solve_presolved(const Presolve& presolve, const Point* warm, const Run& run) {
  const Problem problem = presolve.reduced();
  SolverCache& cache = run.cache;
  run.driver.stats().rows = problem.rows();
  run.driver.stats().cols = problem.cols();
  const Side side = choose_side(problem, run.driver.settings);

  const std::uint64_t matrices = fingerprint(problem.A, problem.P);
  if (!cache.scaling || cache.scaled != matrices || cache.scaling->row.size() != problem.rows()) {
    cache.scaling =
        run.driver.settings.scale ? scale_matrix(problem, run.driver.context) : no_scaling(problem);
    cache.scaled = matrices;
  }
  if (run.driver.settings.scale) scale_vectors(problem, *cache.scaling);
  run.driver.context.poll();
  const Formulation formulation(problem, *cache.scaling, side, run.driver.context);
  return Strategy(presolve, formulation, run).from(warm);
}

}  // namespace rip2alm
