// rip²ALM's subproblem for a cone program.
#pragma once

#include "rip2alm/alm/subproblem.hpp"
#include "rip2alm/alm/termination.hpp"
#include "rip2alm/conic/evaluator.hpp"
#include "rip2alm/conic/metric.hpp"

namespace rip2alm {

/// Minimises  ½xᵀPx + qᵀx + ‖z(x)‖²/(2σ) + τ/(2σ) ‖x − x_k‖²_S,  where z(x) = Π*(z_k + σ(Mx − b)).
/// Its Newton matrix P + σ MᵀVM + (τ/σ) S is never formed: PCG solves with it, on the factor of S.
class ConicSubproblem final : public Subproblem, public IterateEvaluator {
 public:
  /// The method's variable is x in such units that `balance` is the σ at which it weighs as much
  /// as z. Each accepted step is written to `centre`. Without `in_metric`, the proximal term has S
  /// = I.
  ConicSubproblem(ConicEvaluator& evaluator, const ConicMetric& metric, bool in_metric,
                  ConeIterate& centre, double balance);

  void pose(double sigma, double tau) override;
  bool improve(double enough) override;
  void accept() override;
  [[nodiscard]] const Vec& variable() const override { return variable_; }
  [[nodiscard]] const Vec& subgradient() const override { return subgradient_; }
  [[nodiscard]] double multiplier_move() const override;
  [[nodiscard]] double variable_move() const override;
  [[nodiscard]] bool at_rounding_level() const override;

  Quality assess(Point& point) override;
  bool examine(const Point& point, const Quality& quality) override;
  Vec in_user_units(const Vec& w) override;

 private:
  /// Moves the trial point to x.
  void evaluate(const Vec& x);
  [[nodiscard]] Vec newton_direction(double tolerance);
  [[nodiscard]] Vec proximal_times(const Vec& v, const Vec& image) const;
  [[nodiscard]] double proximal_weight() const { return tau_ * square(balance_) / sigma_; }

  ConicEvaluator& evaluator_;
  const ConeProgram& program_;
  const ConicMetric& metric_;
  bool in_metric_;
  double balance_;
  Context& context_;
  ProductProjection projection_;
  double sigma_ = 1, tau_ = 1;
  ConeIterate& centre_;
  ConeIterate trial_;
  Vec gradient_;
  double value_ = 0;
  double rounding_ = 0;  // of the gradient
  double move_ = 0;      // ‖x − x_k‖²_S
  Vec variable_, subgradient_;
};

}  // namespace rip2alm
