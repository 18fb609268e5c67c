#include "rip2alm/conic/strategy.hpp"

#include "rip2alm/alm/outer_loop.hpp"
#include "rip2alm/conic/first_order.hpp"
#include "rip2alm/conic/interior/interior.hpp"
#include "rip2alm/conic/subproblem.hpp"

namespace rip2alm {
namespace {

constexpr double kInteriorSteps = 14;     // typical of the problems on which there is a choice
constexpr double kFirstOrderSteps = 250;  // the same; and there is no bound, so it must win clearly
constexpr double kAlwaysInterior = 3e8;   // work, under a second: there is little to gain by a risk
// Small semidefinite blocks take fewer first-order steps, and are worth that risk from less work
// on.
constexpr double kFirstOrderStepsOnBlocks = 170, kAlwaysInteriorOnBlocks = 3e7;
constexpr double kNeverInterior = 1e14;  // a day
constexpr int kRounds = 12;  // of first-order and Newton steps; each doubles the work at least
constexpr int kRoundsOnTrust = 3;         // later ones have to lower the error
constexpr double kLeastNewtonWork = 3e7;  // beside as much again as the run has taken
constexpr double kVariableUnit =
    0.1;  // tightens the test on Δ, as the dual error is judged entry by entry
constexpr double kFirstSigma = 5;      // times the σ that balances a first-order step
constexpr double kWidestSigma = 1e8;   // times that, from where σ only magnifies rounding
constexpr double kFirstTau = 1;        // in that unit, it keeps PCG's steps few and slows little
constexpr int kConicNewtonLimit = 30;  // steps cost an eigendecomposition, so σ retreats early

class ConicStrategy {
 public:
  ConicStrategy(ConicEvaluator& evaluator, const Point* warm)
      : evaluator_(evaluator), program_(evaluator.program()), driver_(evaluator.driver()) {
    auto guess = warm != nullptr ? evaluator.form().reduce(*warm, context_) : std::nullopt;
    warm_ = guess.has_value();
    at_ = guess ? std::move(*guess)
                : ConeIterate{Vec::Zero(program_.cols()), Vec::Zero(program_.rows()),
                              Vec::Zero(program_.rows())};
  }

  Stop run() {
    const bool own_choice =
        driver_.settings.automatic_start() && !evaluator_.form().is_decomposed();
    if (driver_.settings.cold_start()) return newton(metric().sigma(), kInf);
    if (driver_.settings.start == Start::first_order) return alternate(kInf);
    if (const std::optional<double> rival = own_choice ? work_to_beat() : std::nullopt) {
      const Stop stop = alternate(*rival);
      if (over(stop) || *rival == kInf) return stop;
    }
    if (interior_work() == kInf) return alternate(kInf);
    interior(warm_);
    if (!driver_.proved() && warm_) interior(false);
    if (driver_.proved()) return Stop::settled;
    return newton((1 + at_.z.norm()) / (1 + at_.s.norm()), context_.work() + kLeastNewtonWork);
  }

  Stop run_interior_within(double work) {
    if (kInteriorSteps * embedding().least_work() <= work && interior_work() <= work)
      interior(false);
    return driver_.proved() ? Stop::settled : Stop::stalled;
  }

  /// The phases check only the iterates that look optimal.
  void offer_iterate() {
    Point point;
    if (!driver_.optimal()) evaluator_.assess(at_, point);
  }

  /// A check of many large cones can take longer than a stop allows. The point then has no errors.
  void offer_last_iterate() {
    context_.with_grace([&] { offer_iterate(); });
    if (!driver_.has_point()) driver_.impose(reached(), {});
  }

  [[nodiscard]] Point reached() const { return evaluator_.form().restore(at_, Affine::point); }

 private:
  [[nodiscard]] bool over(Stop stop) const { return driver_.proved() || stop != Stop::stalled; }

  const ConicMetric& metric() {
    if (!metric_) {
      driver_.begin_phase(PhaseKind::analysis);
      metric_.emplace(program_, driver_.linear_counts, context_);
    }
    return *metric_;
  }

  Embedding& embedding() {
    if (!embedding_) embedding_.emplace(program_, driver_.linear_counts, context_);
    return *embedding_;
  }

  double interior_work() {
    if (!interior_work_) interior_work_ = kInteriorSteps * embedding().plan();
    return *interior_work_;
  }

  /// The interior start's work, if the first-order start promises to take less. Unless a dense
  /// Schur complement decides that at once, the metric's factor is taken to be like the interior
  /// one.
  std::optional<double> work_to_beat() {
    double interior = kInteriorSteps * embedding().least_work();
    const bool blocks = program_.layout.has_blocks() && interior <= kAlwaysInterior;
    const double steps = blocks ? kFirstOrderStepsOnBlocks : kFirstOrderSteps;
    const double negligible = blocks ? kAlwaysInteriorOnBlocks : kAlwaysInterior;
    double splitting = steps * Splitting::step_work(program_);
    if (interior <= std::max(negligible, splitting)) {
      interior = interior_work();
      if (interior == kInf) return kInf;
      splitting += interior / kInteriorSteps + steps * embedding().solve_work();
    }
    if (interior <= std::max(negligible, splitting)) return std::nullopt;
    return interior < kNeverInterior ? interior : kInf;
  }

  void interior(bool from_guess) {
    interior_work();
    if (from_guess) embedding().start_near(at_);
    driver_.begin_phase(PhaseKind::interior);
    follow_central_path(embedding(), evaluator_, at_);
    offer_iterate();
    embedding_.reset();
    interior_work_.reset();
  }

  Stop newton(double balance, double work) {
    const bool in_metric = driver_.settings.metric != Metric::identity;
    ConicSubproblem subproblem(evaluator_, metric(), in_metric, at_, kVariableUnit * balance);
    driver_.stats().metric = !in_metric ? "identity" : evaluator_.form().is_dual() ? "AAT" : "GTG";
    driver_.begin_phase(PhaseKind::alm);
    Schedule schedule({kFirstSigma * balance, kFirstTau, kWidestSigma * balance, kConicNewtonLimit},
                      driver_.settings, driver_.steps());
    return run_outer_loop(subproblem, subproblem, schedule, work, driver_);
  }

  /// Neither kind of step is known to be the quicker on a hard problem, so they take turns, each
  /// from where the other stopped. They give way once they have taken a rival's work.
  Stop alternate(double rival) {
    if (!metric().exact()) return newton(metric().sigma(), rival);
    const double end = context_.work() + rival;
    Splitting splitting(evaluator_, metric(), at_);
    Stop stop = Stop::stalled;
    for (int round = 0, steps = 0; round < kRounds && !over(stop) && context_.work() < end;
         ++round) {
      driver_.begin_phase(PhaseKind::first_order);
      const Splitting::End why = splitting.run(end - context_.work(), steps);
      steps += static_cast<int>(driver_.phase().iterations);
      if (why != Splitting::End::slow_tail) break;
      const double before = driver_.best_error();
      stop = newton(splitting.sigma(),
                    std::min(context_.work() + kLeastNewtonWork, end - context_.work()));
      if (round >= kRoundsOnTrust && !(driver_.best_error() < kProgress * before)) break;
    }
    return driver_.proved() && stop == Stop::stalled ? Stop::settled : stop;
  }

  ConicEvaluator& evaluator_;
  const ConeProgram& program_;
  Driver& driver_;
  Context& context_ = driver_.context;
  bool warm_;
  ConeIterate at_;
  std::optional<ConicMetric> metric_;
  std::optional<Embedding> embedding_;
  std::optional<double> interior_work_;
};

}  // namespace

Stop solve_side(ConicEvaluator& evaluator, const Point* warm, std::optional<double> interior_only,
                Vec& reached) {
  ConicStrategy strategy(evaluator, warm);
  try {
    const Stop stop = interior_only ? strategy.run_interior_within(*interior_only) : strategy.run();
    strategy.offer_iterate();
    if (!evaluator.driver().proved()) reached = strategy.reached().x;
    return stop;
  } catch (const Interrupted&) {
    strategy.offer_last_iterate();
    throw;
  }
}

}  // namespace rip2alm
