// The curvature of f + muᵀg: the user's Hessians, called no more often than they change, and a
// secant model for those that are missing.
#pragma once

#include "rip2alm/nlp/form.hpp"
#include "rip2alm/nlp/secant_model.hpp"

namespace rip2alm {

class LagrangianHessian {
 public:
  /// Without `reuse`, every step gets the user's Hessians at its own point.
  LagrangianHessian(const SmoothForm& form, const Vec& x, bool reuse, Context& context);

  void evaluate(const Vec& x, const Vec& mu);
  /// Learns from a step that was taken. `mu` is that at its end.
  void observe(const Evaluation& from, const Evaluation& to, const Vec& mu);

  /// As evaluated. A missing one is differenced, or only its diagonal.
  [[nodiscard]] const Hessian& of_f() const { return f_.hessian; }
  [[nodiscard]] const Hessian& of_g() const { return g_.hessian; }
  /// The terms of the sum, with the secant model in place of those that it stands for.
  std::vector<const Hessian*> terms();
  [[nodiscard]] bool uses_secants() const { return modelled(f_) || modelled(g_); }
  /// From now on, differenced products serve wherever there is a first derivative to difference.
  void prefer_products() { products_ = true; }
  /// Once PCG has cost about as much as all of an operator's columns, those are taken instead.
  void note_products(Offset products);

  /// Throws Nonconvex if a Hessian clearly curves down. A differenced one needs values to agree.
  void check_curvature(const Evaluation& at, const Vec& multipliers);

 private:
  struct Part {
    bool missing;
    bool only_diagonal;
    Hessian hessian;
    bool holds = false;  // it has predicted the last change of the gradient
  };
  [[nodiscard]] bool modelled(const Part& part) const {
    return part.only_diagonal ||
           (part.missing && !products_ && part.hessian.matrix().is_operator());
  }

  const SmoothForm& form_;
  Context& context_;
  bool reuse_;
  bool products_;
  bool whole_ = false;
  Part f_, g_;
  Vec evaluated_at_, evaluated_mu_;
  SecantModel secants_;
  Hessian model_;
};

}  // namespace rip2alm
