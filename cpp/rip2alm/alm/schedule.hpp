// σ_k and τ_k.
#pragma once

#include "rip2alm/model/result.hpp"
#include "rip2alm/model/settings.hpp"

namespace rip2alm {

/// The values that suit a problem and its start, where the settings give none.
struct Parameters {
  double sigma = 1;
  double tau = 1;
  double largest_sigma = 1e8;
  int newton_limit = 50;  ///< steps on one subproblem before σ is lowered
};

/// Keeps to the convergence theorem: σ and τ stay above a floor, and τ never grows.
class Schedule {
 public:
  Schedule(const Parameters& first, const Settings& settings, int first_step);

  [[nodiscard]] double sigma() const { return sigma_; }
  [[nodiscard]] double tau() const { return tau_; }
  [[nodiscard]] int newton_limit() const;
  /// Whether σ will not grow any more.
  [[nodiscard]] bool at_ceiling() const { return !fixed() && sigma_ >= first_.largest_sigma; }

  /// After an accepted step: σ grows by how easy the step was, and τ falls if the variable's own
  /// move is what holds the errors up.
  void advance(const Step& step, double multiplier_move, double variable_move);
  /// After an accepted step that changed the problem: σ and τ stay.
  void hold();
  /// After a failed attempt. Returns false if σ cannot be lowered.
  bool retreat();

 private:
  [[nodiscard]] bool fixed() const { return static_cast<bool>(settings_.sigma_schedule); }

  const Settings& settings_;
  Parameters first_;
  int k_;
  double sigma_;
  double tau_;
  int retreats_ = 0;
};

}  // namespace rip2alm
