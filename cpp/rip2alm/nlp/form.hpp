// A nonlinear program as the method sees it: an objective, one list of constraints, and a term.
#pragma once

#include "rip2alm/nlp/separable.hpp"

namespace rip2alm {

/// The functions at one point.
struct Evaluation {
  Vec x;
  double f = 0;
  Vec c;  ///< the linear rows, then g
  Vec gradient;
  std::shared_ptr<const Matrix> jacobian;  ///< of g, transposed
};

/// The norms of the gradients of the objective and of each constraint, or what stands in for them.
struct Sizes {
  double objective = 1;
  Vec constraints;
};

/// Thrown on clear negative curvature of f or g.
struct Nonconvex : std::exception {};

/// lower ≤ c(x) ≤ upper, where c holds A x, the bounds if h cannot take them, and g(x).
class SmoothForm {
 public:
  SmoothForm(const NonlinearProblem& problem, Context& context);

  /// The functions at a point near x in the domain of h. Throws if they are not finite there.
  Evaluation begin(const Vec& x);
  /// Each returns false if what it finds is not finite.
  bool evaluate_values(Evaluation& at) const;
  bool evaluate_derivatives(Evaluation& at) const;

  /// ∇c · m and ∇cᵀ · d
  [[nodiscard]] Vec combine_gradients(const Evaluation& at, const Vec& m) const;
  [[nodiscard]] Vec slopes(const Evaluation& at, const Vec& d) const;
  /// The same sums over magnitudes; an operator's are estimated from below.
  [[nodiscard]] Vec gradient_terms(const Evaluation& at, const Vec& m) const;
  [[nodiscard]] Vec constraint_terms(const Evaluation& at, const Vec& x) const;
  [[nodiscard]] Vec gradient_norms(const Evaluation& at) const;

  [[nodiscard]] const NonlinearProblem& problem() const { return problem_; }
  [[nodiscard]] const Term& term() const {
    return problem_.h != nullptr ? *problem_.h : separable_;
  }
  /// Null if h is not separable.
  [[nodiscard]] const Separable* separable() const {
    return problem_.h != nullptr ? nullptr : &separable_;
  }
  [[nodiscard]] SparseView rows() const { return rows_.view(); }
  [[nodiscard]] int linear_count() const { return rows_.cols(); }
  [[nodiscard]] int g_count() const { return length(upper_) - linear_count(); }
  [[nodiscard]] const Vec& lower() const { return lower_; }
  [[nodiscard]] const Vec& upper() const { return upper_; }
  /// The variables whose bounds follow A's rows.
  [[nodiscard]] const std::vector<int>& bounded() const { return bounded_; }

 private:
  const NonlinearProblem& problem_;
  Context& context_;
  Separable separable_;
  Sparse rows_;  // one column for each
  std::vector<int> bounded_;
  Vec lower_, upper_;
};

}  // namespace rip2alm
