#include "rip2alm/alm/termination.hpp"

namespace rip2alm {
namespace {

constexpr double kPolished = 1e-11;       // an error that is not worth another step
constexpr double kLongSolve = 1e8;        // work, about 0.1 s: from here a polish is felt,
constexpr double kSpareShare = 0.01;      // and this share of the tolerance is polished enough
constexpr double kPolishShare = 0.1;      // of the work so far
constexpr double kLeastPolishWork = 3e5;  // under a millisecond
constexpr int kPolishSteps = 10;          // enough for σ to cross its whole range
constexpr int kFutilePolishSteps = 4;  // the first few may lose digits while the active set settles
constexpr int kStalledSteps = 300;     // a degenerate LP may stay level for long, and then finish
constexpr int kIdleSteps = 12;         // but not if its steps take no effort
constexpr int kIdleStepsOnSchedule = 100;  // with a small σ, the errors fall in slow waves
constexpr int kEffortlessNewtonSteps = 2;  // the active set has not changed
constexpr double kTravel = 0.01;           // an objective that moves by this share is under way,
constexpr double kFarAway = 1e-3;          // while the errors are above this

}  // namespace

Termination::Termination(IterateEvaluator& evaluator, Recorder& recorder, const Settings& settings,
                         double work, Context& context)
    : evaluator_(evaluator),
      recorder_(recorder),
      settings_(settings),
      context_(context),
      work_limit_(context.work() + work) {
  if (recorder.optimal()) begin_polish();
}

void Termination::begin_polish() {
  polishing_ = true;
  work_limit_ = context_.work() + std::max(kPolishShare * context_.work(), kLeastPolishWork);
}

bool Termination::allows_newton_step() {
  context_.poll();
  if (out_of_work()) return false;
  ++recorder_.phase().newton_steps;
  return true;
}

std::optional<Stop> Termination::before_step() {
  context_.poll();
  if (recorder_.steps() >= settings_.max_iter || !recorder_.may_iterate())
    return Stop::iteration_limit;
  return std::nullopt;
}

std::optional<Stop> Termination::after_step(Step step, const Vec& w, bool sigma_at_ceiling) {
  const double error_before = recorder_.best_error();
  step.quality = evaluator_.assess(point_);
  const double error = step.quality.errors.worst();
  if (recorder_.add_step(step, point_, [&] { return evaluator_.in_user_units(w); })) {
    return Stop::requested;
  }
  if (recorder_.optimal()) {
    if (polishing_) ++polish_steps_;
    const bool spent =
        polishing_ && (polish_steps_ == kPolishSteps || out_of_work() ||
                       (polish_steps_ >= kFutilePolishSteps && error >= error_before));
    const double enough = context_.work() > kLongSolve ? kSpareShare * recorder_.tol() : 0;
    if (spent || recorder_.best_error() <= std::max(kPolished, enough) ||
        settings_.sigma_schedule) {
      return Stop::settled;
    }
    if (!polishing_) begin_polish();
    return std::nullopt;
  }
  if (evaluator_.diagnose(point_, step.quality)) return Stop::settled;
  if (error < kProgress * benchmark_error_) {
    benchmark_error_ = error;
    steps_without_progress_ = idle_steps_ = 0;
  } else {
    ++steps_without_progress_;
    const bool effortless = step.newton_steps == 0 || step.at_rounding ||
                            (sigma_at_ceiling && step.newton_steps <= kEffortlessNewtonSteps);
    const bool travelling =
        std::abs(step.quality.objective - last_objective_) > kTravel * std::abs(last_objective_) &&
        error > kFarAway;
    idle_steps_ = effortless && !travelling ? idle_steps_ + 1 : 0;
  }
  last_objective_ = step.quality.objective;
  const bool stalled = settings_.sigma_schedule
                           ? idle_steps_ >= kIdleStepsOnSchedule
                           : steps_without_progress_ >= kStalledSteps || idle_steps_ >= kIdleSteps;
  return stalled || out_of_work() ? std::optional(Stop::stalled) : std::nullopt;
}

std::optional<Stop> Termination::after_failure() {
  // The trial point is no step of the method, but its errors are as true as any.
  const Quality quality = evaluator_.assess(point_);
  if (recorder_.optimal() || evaluator_.diagnose(point_, quality)) return Stop::settled;
  return out_of_work() ? std::optional(Stop::stalled) : std::nullopt;
}

}  // namespace rip2alm
