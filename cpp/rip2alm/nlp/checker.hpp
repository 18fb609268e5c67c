// The errors of a nonlinear program, and the proof that its constraints cannot be met.
#pragma once

#include "rip2alm/check/recorder.hpp"
#include "rip2alm/nlp/form.hpp"
#include "rip2alm/nlp/hessian.hpp"

namespace rip2alm {

/// A point of an NLP, with all that is known there.
struct NonlinearIterate {
  const Evaluation& at;
  const Vec& multipliers;
  const Vec& term_subgradient;
  const Hessian& objective_hessian;   ///< of f, near the point
  const Hessian& constraint_hessian;  ///< of Σ μ_i g_i, near the point
  const Sizes& sizes;
};

class NonlinearChecker {
 public:
  NonlinearChecker(const SmoothForm& form, const NonlinearIterate& iterate, Recorder& recorder)
      : form_(form), iterate_(iterate), recorder_(recorder) {}

  /// Sets `point` to the iterate in the user's terms, measures it, and offers it to the recorder.
  Quality assess(Point& point) const;
  /// Whether the multipliers m prove infeasibility at the assessed point; if so, records that.
  bool examine(Vec m, const Point& point, const Quality& quality, Context& context) const;

 private:
  [[nodiscard]] double primal_error() const;
  [[nodiscard]] double gain_along_an_axis(const Vec& residual, const Vec& terms) const;
  /// Σ m_i (c_i − the bound that m_i's sign selects), term by term.
  [[nodiscard]] Vec slackness(const Vec& m) const;

  struct Proof {
    double violation;  // 0 if it is within rounding
    Vec slope;         // what no bound blocks
    Vec allowed;       // the rounding in each entry of that
  };
  [[nodiscard]] bool is_blocked(int j, double slope) const;
  [[nodiscard]] Proof proof_from(const Vec& m) const;
  bool holds(const Proof& proof, const Vec& m, Context& context) const;
  void sharpen_multipliers(Vec& m, Context& context) const;

  const SmoothForm& form_;
  NonlinearIterate iterate_;
  Recorder& recorder_;
};

}  // namespace rip2alm
