// An NLP whose missing first derivatives come from a Sampler, for rip²ALM to solve.
#pragma once

#include "rip2alm/model/result.hpp"
#include "rip2alm/nlp/differences/sampler.hpp"

namespace rip2alm {

/// Central differences also measure the diagonal of a Hessian, and that stands in for a missing
/// one.
class DifferencedProblem {
 public:
  DifferencedProblem(const NonlinearProblem& given, Context& context);
  DifferencedProblem(const DifferencedProblem&) = delete;
  DifferencedProblem& operator=(const DifferencedProblem&) = delete;

  [[nodiscard]] const NonlinearProblem& problem() const { return whole_; }
  /// What the differences have met that may explain a stall.
  [[nodiscard]] Doubt obstacle(double tol) const;
  /// Whether the slopes of g at x are fit to prove that the constraints conflict.
  bool can_prove_conflict(const Vec& x);

 private:
  struct Sample {
    Vec x;
    Linearization at;
    Dense curvature;
    Vec noise;
  };
  const Sample& sample(const Vec& x);
  /// A weight for each row of a sample.
  [[nodiscard]] Vec weights(double of_f, const Vec& mu) const;

  NonlinearProblem sampled_;  // only the functions that lack derivatives
  NonlinearProblem whole_;
  Separable box_;
  Sampler sampler_;
  Sample last_;
  bool kinked_ = false;
};

}  // namespace rip2alm
