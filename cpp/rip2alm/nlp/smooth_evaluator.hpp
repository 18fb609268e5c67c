// The errors of a nonlinear program, and the proof that its constraints cannot be met.
#pragma once

#include "rip2alm/check/termination.hpp"
#include "rip2alm/nlp/smooth_subproblem.hpp"

namespace rip2alm {

class SmoothEvaluator final : public IterateEvaluator {
 public:
  SmoothEvaluator(const SmoothForm& form, const SmoothSubproblem& sub, Recorder& recorder)
      : form_(form), sub_(sub), recorder_(recorder) {}

  Quality assess(Point& point) override;
  std::optional<Status> diagnose(const Point& point, const Quality& quality) override;
  Vec in_user_units(const Vec& w) override { return w; }

 private:
  [[nodiscard]] double primal_error() const;
  /// Σ m_i (c_i − the bound that m_i's sign selects), term by term.
  [[nodiscard]] Vec slackness(const Vec& m) const;
  [[nodiscard]] bool proves_infeasible(const Vec& m) const;

  const SmoothForm& form_;
  const SmoothSubproblem& sub_;
  Recorder& recorder_;
  double last_primal_ = kInf;
};

}  // namespace rip2alm
