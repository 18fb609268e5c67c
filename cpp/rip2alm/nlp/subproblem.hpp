// The subproblem of a nonlinear program: the method as the paper writes it, x the variable.
#pragma once

#include "rip2alm/alm/subproblem.hpp"
#include "rip2alm/model/settings.hpp"
#include "rip2alm/nlp/checker.hpp"
#include "rip2alm/nlp/lagrangian_hessian.hpp"
#include "rip2alm/nlp/local_model.hpp"
#include "rip2alm/nlp/segment_search.hpp"

namespace rip2alm {

/// Thrown when the steps have stalled at a kink of f or g.
struct Kinked : std::exception {};

/// The scaled problem divides the objective and each constraint by its size, the norm of its
/// gradient. Everything is kept in the user's units, so that is the same as giving constraint i
/// the weight σ · objective_size / size_i², and only the error test sees the scaled quantities.
class SmoothSubproblem final : public Subproblem {
 public:
  SmoothSubproblem(const SmoothForm& form, Evaluation start, Vec multipliers,
                   const Settings& settings, LinearCounts& counts, Context& context);

  void pose(double sigma, double tau) override;
  bool improve(double enough) override;
  void accept() override;
  bool rescale() override;

  [[nodiscard]] const Vec& variable() const override { return at_.x; }
  [[nodiscard]] const Vec& subgradient() const override { return delta_; }
  [[nodiscard]] double multiplier_move() const override;
  [[nodiscard]] double variable_move() const override;
  [[nodiscard]] bool at_rounding_level() const override { return at_rounding_; }

  /// The trial point. Its sizes are as measured, whether or not they are used for scaling.
  [[nodiscard]] NonlinearIterate iterate() const {
    return {at_, multipliers_, s_, hessian_.of_f(), hessian_.of_g(), sizes_};
  }
  [[nodiscard]] const Vec& centre_multipliers() const { return penalty_.centre; }
  /// Throws Nonconvex if a Hessian at the trial point clearly curves down.
  void check_curvature() { hessian_.check_curvature(at_, multipliers_); }

 private:
  [[nodiscard]] Vec apply_metric(const Vec& v) const;
  [[nodiscard]] double objective_scale() const { return scaled_ ? sizes_.objective : 1; }
  [[nodiscard]] Vec constraint_scales() const;
  [[nodiscard]] Sizes measure_sizes() const;
  [[nodiscard]] Vec smooth_gradient(const Evaluation& at, const Vec& multipliers) const;
  void refresh();
  void proximal_gradient_step();
  [[nodiscard]] Vec mu() const { return multipliers_.tail(form_.g_count()); }
  [[nodiscard]] Noise noise() const;
  bool step(double enough);
  bool secant_steps(double enough);
  void look_for_kink();
  [[nodiscard]] double rounding_level() const;

  const SmoothForm& form_;
  Context& context_;
  SparseView metric_;
  bool scaled_;
  bool adaptive_;  // a prescribed schedule is never restarted
  NewtonSystem system_;
  LocalModel model_;
  Sizes sizes_;
  Penalty penalty_;
  double proximal_ = 1;  // τ/σ, in the user's units

  Vec centre_;
  Evaluation at_;
  Vec multipliers_, gradient_, s_, delta_;
  LagrangianHessian hessian_;
  Vec last_direction_;
  double prox_step_ = 0;  // γ
  bool avoid_bounds_ = false;
  bool at_rounding_ = false;
  double first_error_ = 0;
  double least_error_ = 0;
  int futile_steps_ = 0;
  int slow_steps_ = 0;
};

}  // namespace rip2alm
