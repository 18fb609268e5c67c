// One Newton step of a nonlinear subproblem: its quadratic model plus h, minimised roughly.
#pragma once

#include "rip2alm/linalg/newton_system.hpp"
#include "rip2alm/nlp/column_model.hpp"
#include "rip2alm/nlp/form.hpp"

namespace rip2alm {

/// H = ∇²f + Σ μ_i ∇²g_i + ∇c · diag(active_weight) · ∇cᵀ + proximal · S
struct Curvature {
  std::vector<const Hessian*> hessians;
  const Evaluation& at;
  Vec active_weight;  ///< by constraint; 0 where it is not active
  double proximal;
  SparseView metric;  ///< no columns for the identity
};

class LocalModel {
 public:
  LocalModel(const SmoothForm& form, NewtonSystem& system, LinearCounts& counts, Context& context)
      : form_(form), system_(system), counts_(counts), context_(context) {}

  struct Request {
    const Tangent& from;
    const Vec& gradient;  ///< of the smooth part
    double tolerance;     ///< on the residual of the Newton equation
    double prox_step;     ///< the γ that gave `from`, for a term that is not separable
    bool avoid_bounds;    ///< stop short of the box, where the functions may be singular
  };
  /// A point in the domain of h at which the model is lower, or `from` if none is found.
  Tangent minimise(const Curvature& curvature, const Request& request);

  /// Whether the next `minimise` with these Hessians will work on their columns.
  bool takes_columns(const std::vector<const Hessian*>& hessians, const Evaluation& at);
  /// What the last Newton step cost in products, or the secant steps that stood for it.
  void note_products(Offset products) { last_products_ = products; }
  [[nodiscard]] Offset last_products() const { return last_products_; }

  /// h(to) − h(from), without the cancellation of two values where the points are close.
  [[nodiscard]] double term_change(const Tangent& from, const Tangent& to) const;
  /// The diagonal of the last H.
  [[nodiscard]] const Vec& diagonal() const { return diagonal_; }

 private:
  /// A Newton direction, and the change of the subgradient along it.
  struct Direction {
    Vec x, s;
  };

  void assemble(const Curvature& curvature);
  Tangent minimise_on_faces(const Request& request);
  [[nodiscard]] Vec operator_part(const Vec& v) const;
  [[nodiscard]] Vec multiply(const Vec& v) const;
  Direction solve_on(const Face& face, const Vec& residual, double tolerance);
  Direction solve_through_jacobian(const Tangent& at, double step, const Vec& residual,
                                   double tolerance);
  [[nodiscard]] Tangent retract(const Tangent& at, const Direction& d, double share) const;

  const SmoothForm& form_;
  NewtonSystem& system_;
  LinearCounts& counts_;
  Context& context_;

  const Curvature* curvature_ = nullptr;
  Sparse base_, columns_;
  NormalMatrix entries_;  // the part of H whose entries are known
  Vec operator_diagonal_, diagonal_;
  bool has_operators_ = false;
  ColumnModel by_columns_;
  Offset last_products_ = 0;
  Vec low_, high_;  // the piece of a separable term
};

}  // namespace rip2alm
