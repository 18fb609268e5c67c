// Shows the iterates of a SmoothSubproblem to the checker.
#pragma once

#include "rip2alm/alm/termination.hpp"
#include "rip2alm/nlp/subproblem.hpp"

namespace rip2alm {

class SmoothEvaluator final : public IterateEvaluator {
 public:
  SmoothEvaluator(const SmoothForm& form, const SmoothSubproblem& sub, Recorder& recorder)
      : sub_(sub),
        context_(recorder.context),
        checker_(form, sub.iterate(), recorder),
        tol_(recorder.tol()) {}

  Quality assess(Point& point) override { return checker_.assess(point); }

  /// Without a feasible point the multipliers run away along a certificate.
  bool examine(const Point& point, const Quality& quality) override {
    if (quality.errors.primal <= tol_) return false;
    const Vec& m = sub_.iterate().multipliers;
    return checker_.examine(m - sub_.centre_multipliers(), point, quality, context_) ||
           checker_.examine(m, point, quality, context_);
  }

  Vec in_user_units(const Vec& w) override { return w; }

 private:
  const SmoothSubproblem& sub_;
  Context& context_;
  NonlinearChecker checker_;
  double tol_;
};

}  // namespace rip2alm
