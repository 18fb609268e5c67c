#include "rip2alm/alm/schedule.hpp"

#include <array>

#include "rip2alm/check/settings.hpp"

namespace rip2alm {
namespace {

constexpr double kSmallestSigma = 1e-6;  // the theorem needs floors; below these, steps do not move
constexpr double kSmallestTau = 1e-8;    // or the Newton matrix is singular to rounding
constexpr int kMostRetreats = 200;       // a guard against σ rising and falling for ever
constexpr int kFixedScheduleNewtonLimit = 2000;  // with no retreat to fall back on, try far longer
constexpr double kRetreat = 4;                   // undoes about one step's growth
constexpr double kFarFromPassing = 100;  // one retreat would not close such a gap in the test

/// The easier a subproblem was, the harder the next may be. PCG's steps grow with σ, so they count.
double growth_after(const Step& step) {
  constexpr Offset kPcgStepsPerNewtonStep = 100;  // about the most that an easy one takes
  const Offset effort =
      std::max<Offset>(step.newton_steps, step.pcg_steps / kPcgStepsPerNewtonStep);
  constexpr std::array<std::pair<int, double>, 3> kGrowthUpTo{{{3, 5}, {15, 3}, {40, 1.7}}};
  for (const auto& [steps, growth] : kGrowthUpTo) {
    if (effort <= steps) return growth;
  }
  return 1;
}

}  // namespace

Schedule::Schedule(const Parameters& first, const Settings& settings, int first_step)
    : settings_(settings),
      first_(first),
      k_(first_step),
      sigma_(fixed() ? prescribed_sigma(settings, k_) : settings.sigma.value_or(first.sigma)),
      tau_(settings.tau.value_or(first.tau)) {}

int Schedule::newton_limit() const {
  return fixed() ? kFixedScheduleNewtonLimit : first_.newton_limit;
}

void Schedule::hold() {
  ++k_;
  if (fixed()) sigma_ = prescribed_sigma(settings_, k_);
}

void Schedule::advance(const Step& step, double multiplier_move, double variable_move) {
  hold();
  if (fixed()) return;
  if (step.at_rounding &&
      step.test_left > kFarFromPassing * step.test_right) {  // σ magnifies the rounding
    sigma_ = std::max(sigma_ / kRetreat, kSmallestSigma);
    return;
  }
  const double growth = growth_after(step);
  const bool variable_lags = square(tau_) * variable_move > multiplier_move;
  if (!settings_.tau && (variable_lags || at_ceiling()) && tau_ > kSmallestTau) {
    tau_ = std::max(tau_ / growth, kSmallestTau);
    return;
  }
  sigma_ = std::max(sigma_, std::min(sigma_ * growth, first_.largest_sigma));
}

bool Schedule::retreat() {
  if (fixed() || sigma_ <= kSmallestSigma || ++retreats_ > kMostRetreats) return false;
  sigma_ /= kRetreat;
  return true;
}

}  // namespace rip2alm
