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
constexpr double kNeverInterior = 1e14;   // a day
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
  ConicStrategy(ConicEvaluator& evaluator, const Point* warm, const Settings& settings,
                Context& context)
      : evaluator_(evaluator),
        program_(evaluator.program()),
        recorder_(evaluator.recorder()),
        settings_(settings),
        context_(context),
        warm_(warm != nullptr),
        at_(warm_ ? evaluator.form().reduce(*warm, context)
                  : ConeIterate{Vec::Zero(program_.cols()), Vec::Zero(program_.rows()),
                                Vec::Zero(program_.rows())}) {}

  Stop run() {
    const bool own_choice = settings_.start == Start::automatic;
    if (settings_.start == Start::cold || (own_choice && !settings_.automatic_start())) {
      return newton(metric().sigma(), kInf);
    }
    if (settings_.start == Start::first_order) return alternate(kInf);
    if (const std::optional<double> rival = own_choice ? work_to_beat() : std::nullopt) {
      const Stop stop = alternate(*rival);
      if (over(stop) || *rival == kInf) return stop;
    }
    if (interior_work() == kInf) return alternate(kInf);
    interior(warm_);
    if (!proved() && warm_) interior(false);
    if (proved()) return Stop::settled;
    return newton((1 + at_.z.norm()) / (1 + at_.s.norm()), context_.work() + kLeastNewtonWork);
  }

  Stop run_interior_within(double work) {
    if (kInteriorSteps * embedding().least_work() <= work && interior_work() <= work)
      interior(false);
    return proved() ? Stop::settled : Stop::stalled;
  }

  /// The phases check only the iterates that look optimal.
  void offer_iterate() {
    Point point;
    if (!recorder_.optimal()) evaluator_.assess(at_, point);
  }

 private:
  [[nodiscard]] bool proved() const {
    return recorder_.optimal() || recorder_.evidence().has_certificate();
  }
  [[nodiscard]] bool over(Stop stop) const { return proved() || stop != Stop::stalled; }

  const ConicMetric& metric() {
    if (!metric_) {
      recorder_.begin_phase("analysis");
      metric_.emplace(program_, recorder_.linear_counts(), context_);
    }
    return *metric_;
  }

  Embedding& embedding() {
    if (!embedding_) embedding_.emplace(program_, recorder_.linear_counts(), context_);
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
    double splitting = kFirstOrderSteps * Splitting::step_work(program_);
    double interior = kInteriorSteps * embedding().least_work();
    if (interior <= std::max(kAlwaysInterior, splitting)) {
      interior = interior_work();
      if (interior == kInf) return kInf;
      splitting += interior / kInteriorSteps + kFirstOrderSteps * embedding().solve_work();
    }
    if (interior <= std::max(kAlwaysInterior, splitting)) return std::nullopt;
    return interior < kNeverInterior ? interior : kInf;
  }

  void interior(bool from_guess) {
    interior_work();
    if (from_guess) embedding().start_near(at_);
    recorder_.begin_phase("interior");
    follow_central_path(embedding(), evaluator_, at_, context_);
    offer_iterate();
    embedding_.reset();
    interior_work_.reset();
  }

  Stop newton(double balance, double work) {
    const bool in_metric = settings_.metric != Metric::identity;
    ConicSubproblem subproblem(evaluator_, metric(), in_metric, at_, kVariableUnit * balance,
                               context_);
    recorder_.stats().metric = !in_metric                    ? "identity"
                               : evaluator_.form().is_dual() ? "AAT"
                                                             : "GTG";
    recorder_.begin_phase("alm");
    Schedule schedule({kFirstSigma * balance, kFirstTau, kWidestSigma * balance, kConicNewtonLimit},
                      settings_, recorder_.steps());
    Termination termination(subproblem, recorder_, settings_, work, context_);
    return run_outer_loop(subproblem, schedule, termination, settings_.rho);
  }

  /// Neither kind of step is known to be the quicker on a hard problem, so they take turns, each
  /// from where the other stopped. They give way once they have taken a rival's work.
  Stop alternate(double rival) {
    if (!metric().exact()) return newton(metric().sigma(), rival);
    const double end = context_.work() + rival;
    Splitting splitting(evaluator_, metric(), at_, context_);
    Stop stop = Stop::stalled;
    for (int round = 0, steps = 0; round < kRounds && !over(stop) && context_.work() < end;
         ++round) {
      recorder_.begin_phase("first-order");
      const Splitting::End why = splitting.run(end - context_.work(), steps);
      steps += static_cast<int>(recorder_.phase().iterations);
      if (why != Splitting::End::slow_tail) break;
      const double before = recorder_.best_error();
      stop = newton(splitting.sigma(),
                    std::min(context_.work() + kLeastNewtonWork, end - context_.work()));
      if (round >= kRoundsOnTrust && !(recorder_.best_error() < kProgress * before)) break;
    }
    return proved() && stop == Stop::stalled ? Stop::settled : stop;
  }

  ConicEvaluator& evaluator_;
  const ConeProgram& program_;
  Recorder& recorder_;
  const Settings& settings_;
  Context& context_;
  bool warm_;
  ConeIterate at_;
  std::optional<ConicMetric> metric_;
  std::optional<Embedding> embedding_;
  std::optional<double> interior_work_;
};

}  // namespace

Stop solve_side(ConicEvaluator& evaluator, const Point* warm, const Settings& settings,
                Context& context, std::optional<double> interior_only) {
  ConicStrategy strategy(evaluator, warm, settings, context);
  Stop stop = Stop::stalled;
  try {
    stop = interior_only ? strategy.run_interior_within(*interior_only) : strategy.run();
  } catch (const Interrupted& interrupted) {
    stop = stop_for(interrupted);
  }
  strategy.offer_iterate();
  return stop;
}

}  // namespace rip2alm
