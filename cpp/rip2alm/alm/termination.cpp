#include "rip2alm/alm/termination.hpp"

#include <utility>

namespace rip2alm {
namespace {

constexpr double kPolished = 1e-11;   // an error that is not worth another step
constexpr double kSpareShare = 0.01;  // of the tolerance: polished enough, once a polish takes time
constexpr double kPolishShare = 0.1;  // of the work so far
constexpr double kLeastPolishWork = 3e5;  // under a millisecond
constexpr int kPolishSteps = 10;          // enough for σ to cross its whole range
constexpr int kFutilePolishSteps = 4;  // the first few may lose digits while the active set settles
constexpr int kStalledSteps = 300;     // a degenerate LP may stay level for long, and then finish
constexpr int kIdleSteps = 12;         // but not if its steps take no effort
constexpr int kIdleStepsOnSchedule = 100;  // with a small σ, the errors fall in slow waves
constexpr int kEffortlessNewtonSteps = 2;  // the active set has not changed
constexpr int kLevelSteps = 3;             // in a row; single ones are common near a solution
constexpr double kTravel = 0.01;           // an objective that moves by this share is under way,
constexpr double kFarAway = 1e-3;          // while the errors are above this

}  // namespace

Termination::Termination(IterateEvaluator& evaluator, Driver& driver, double work)
    : evaluator_(evaluator), driver_(driver), work_limit_(driver.context.work() + work) {
  if (driver.optimal()) begin_polish();
}

void Termination::begin_polish() {
  polishing_ = true;
  work_limit_ = context_.work() + std::max(kPolishShare * context_.work(), kLeastPolishWork);
}

bool Termination::allows_newton_step() {
  context_.poll();
  if (out_of_work()) return false;
  ++driver_.phase().newton_steps;
  return true;
}

std::optional<Stop> Termination::before_step() {
  context_.poll();
  if (driver_.steps() >= driver_.settings.max_iter || !driver_.may_iterate())
    return Stop::iteration_limit;
  return std::nullopt;
}

std::optional<Stop> Termination::after_step(Step step, const Vec& w, bool sigma_at_ceiling) {
  const double error_before = driver_.best_error();
  step.quality = evaluator_.assess(point_);
  const double error = step.quality.errors.worst();
  driver_.add_step(step, point_, [&] { return evaluator_.in_user_units(w); });

  if (driver_.optimal()) {
    if (polishing_) ++polish_steps_;
    const bool spent =
        polishing_ && (polish_steps_ == kPolishSteps || out_of_work() ||
                       (polish_steps_ >= kFutilePolishSteps && error >= error_before));
    const double enough = context_.work() > kNegligibleWork ? kSpareShare * driver_.tol() : 0;
    if (spent || driver_.best_error() <= std::max(kPolished, enough) ||
        driver_.settings.sigma_schedule) {
      return Stop::settled;
    }
    if (!polishing_) begin_polish();
    return std::nullopt;
  }
  if (evaluator_.outdated()) return Stop::settled;
  const bool stalled = stalls(step, sigma_at_ceiling);
  if ((levels_off(step.quality.errors) || stalled) && evaluator_.examine(point_, step.quality))
    return Stop::settled;
  return stalled || out_of_work() ? std::optional(Stop::stalled) : std::nullopt;
}

/// Without a solution an error levels off, and the differences of iterates tend to a certificate.
bool Termination::levels_off(const Errors& errors) {
  const auto level = [&](double now, double before) {
    return now > driver_.tol() && now > kProgress * before;
  };
  const Errors last = std::exchange(last_errors_, errors);
  level_steps_ =
      level(errors.primal, last.primal) || level(errors.dual, last.dual) ? level_steps_ + 1 : 0;
  return level_steps_ >= kLevelSteps;
}

bool Termination::stalls(const Step& step, bool sigma_at_ceiling) {
  const double error = step.quality.errors.worst();
  const double last = std::exchange(last_objective_, step.quality.objective);
  const bool effortless = step.newton_steps == 0 || step.at_rounding ||
                          (sigma_at_ceiling && step.newton_steps <= kEffortlessNewtonSteps);
  const bool travelling =
      std::abs(last_objective_ - last) > kTravel * std::abs(last) && error > kFarAway;
  idle_steps_ = !progress_.improves(error) && effortless && !travelling ? idle_steps_ + 1 : 0;
  const int without_progress = progress_.end_step();
  return driver_.settings.sigma_schedule
             ? idle_steps_ >= kIdleStepsOnSchedule
             : without_progress >= kStalledSteps || idle_steps_ >= kIdleSteps;
}

std::optional<Stop> Termination::after_failure() {
  // The trial point is no step of the method, but its errors are as true as any.
  const Quality quality = evaluator_.assess(point_);
  if (driver_.optimal() || evaluator_.outdated() || evaluator_.examine(point_, quality))
    return Stop::settled;
  return out_of_work() ? std::optional(Stop::stalled) : std::nullopt;
}

}  // namespace rip2alm
