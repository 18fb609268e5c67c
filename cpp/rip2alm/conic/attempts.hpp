// Solves a conic problem on one side and in one set of units, and after a stall in others.
#pragma once

#include "rip2alm/conic/strategy.hpp"

namespace rip2alm {

class Attempts {
 public:
  /// Both arguments have to outlive this object.
  Attempts(ConicChecker& checker, Driver& driver) : checker_(checker), driver_(driver) {}

  /// `warm` may be null.
  Stop run(const Point* warm);
  /// What a direction all but proved, if any did.
  [[nodiscard]] Doubt near_proof() const { return near_proof_; }

 private:
  /// Each returns whether nothing more should be tried. A null balance stands for equilibration.
  bool presolve();
  bool attempt(const Balance* balance, Side side, const Point* warm,
               std::optional<double> interior_only);
  bool again(const Balance* balance, Side side);
  bool on_side(const Balance* balance, Side other);
  bool rebalanced(Vec x);
  void allow_further_work();

  ConicChecker& checker_;
  Driver& driver_;
  Context& context_ = driver_.context;
  Side asked_ = driver_.settings.metric == Metric::aat ? Side::dual : driver_.settings.side;
  bool reduces_ = driver_.settings.presolve;
  std::optional<ConicPresolve> presolve_;
  double work_limit_ = kInf;
  Doubt near_proof_ = Doubt::none;
  bool was_reduced_ = false;  // in any attempt
  bool was_decomposed_ = false;
  // Of the last attempt.
  Stop stop_ = Stop::stalled;
  Side other_side_ = Side::automatic;
  Vec reached_;
};

}  // namespace rip2alm
