#include "rip2alm/alm/schedule.hpp"

#include <stdexcept>

namespace rip2alm {
namespace {

constexpr double kSmallestSigma = 1e-6;
constexpr double kSmallestTau = 1e-8;
constexpr int kMostRetreats = 200;
constexpr int kFixedScheduleNewtonLimit = 2000;

}  // namespace

Schedule::Schedule(const Parameters& first, const Settings& settings, int first_step)
    : settings_(settings),
      first_(first),
      k_(first_step),
      sigma_(fixed() ? prescribed() : settings.sigma.value_or(first.sigma)),
      tau_(settings.tau.value_or(first.tau)) {}

double Schedule::prescribed() const {
  const double sigma = settings_.sigma_schedule(k_);
  if (!(sigma > 0 && sigma < kInf)) {
    throw std::invalid_argument("sigma(" + std::to_string(k_) + ") must be positive and finite");
  }
  return sigma;
}

int Schedule::newton_limit() const {
  return fixed() ? kFixedScheduleNewtonLimit : first_.newton_limit;
}

void Schedule::advance(const Step& step, double multiplier_move, double variable_move) {
  ++k_;
  if (fixed()) {
    sigma_ = prescribed();
    return;
  }
  if (step.at_rounding && step.test_left > TUNE(RND,100) * step.test_right) {  // σ magnifies the rounding
    sigma_ = std::max(sigma_ / TUNE(RNDF,4), kSmallestSigma);
    return;
  }
  const int steps = step.newton_steps;
  const double growth = steps <= TUNE(N1,3) ? TUNE(G1,5) : steps <= TUNE(N2,15) ? TUNE(G2,3) : steps <= TUNE(N3,40) ? TUNE(G3,1.7) : 1;
  const bool variable_lags = square(tau_) * variable_move > TUNE(LAG,1) * multiplier_move;
  if (!settings_.tau && (variable_lags || (at_ceiling() && TUNE(CEILT,1))) && tau_ > TUNE(TMIN,kSmallestTau)) {
    tau_ = std::max(tau_ / std::pow(growth, TUNE(TPOW,1)), TUNE(TMIN,kSmallestTau));
    return;
  }
  sigma_ = std::max(sigma_, std::min(sigma_ * growth, first_.largest_sigma));
}

bool Schedule::retreat() {
  if (fixed() || sigma_ <= kSmallestSigma || ++retreats_ > kMostRetreats) return false;
  sigma_ /= TUNE(RETREAT,4);
  return true;
}

}  // namespace rip2alm
