// The subproblem of an LP or a QP, on either side, solved by semismooth Newton.
#pragma once

#include "rip2alm/alm/metric.hpp"
#include "rip2alm/alm/subproblem.hpp"
#include "rip2alm/linalg/newton_system.hpp"
#include "rip2alm/qp/line_search.hpp"
#include "rip2alm/qp/working_set_upkeep.hpp"

namespace rip2alm {

/// S = matrix + identity · I + gram · M Mᵀ
struct BoxMetric {
  Sparse matrix;
  double identity = 1;
  double gram = 0;
  const FactoredMetric* factored = nullptr;  ///< if there is a factor, H is given without S

  /// The weight in S of every column that H must carry.
  [[nodiscard]] double carried_gram() const { return factored != nullptr ? 0 : gram; }
};

/// With the names of BoxForm:
///
///     p(u) = clip((p_k + σ (Mᵀu − cost)) / (1 + σ curvature))
///     Δ    = M p(u) + Q u − rhs + (τ/σ) S (u − u_k)
///     H    = M D Mᵀ + Q + (τ/σ) S,   D_j = σ / (1 + σ curvature_j), or 0 where p_j is clipped
///
/// S may have a term in M Mᵀ only if the source holds all columns.
class BoxSubproblem final : public Subproblem {
 public:
  BoxSubproblem(ColumnSource& source, const BoxMetric& metric, Pair start, NewtonSystem& system,
                Stats& stats, Context& context);

  void pose(double sigma, double tau) override;
  bool improve(double enough) override;
  bool confirm() override;
  void accept() override;

  [[nodiscard]] const Vec& variable() const override { return u_; }
  [[nodiscard]] const Vec& subgradient() const override { return delta_; }
  [[nodiscard]] double multiplier_move() const override {
    return (columns_.p - columns_.centre).squaredNorm();
  }
  [[nodiscard]] double variable_move() const override { return shift_.dot(metric_shift_); }
  [[nodiscard]] bool at_rounding_level() const override { return at_rounding_; }

  /// Calls use(p) with the trial multipliers of all columns in memory.
  void with_multipliers(const std::function<void(const Vec&)>& use);
  /// The trial point less the centre.
  [[nodiscard]] Pair move() const;

 private:
  [[nodiscard]] const BoxForm& whole() const { return source_.form(); }
  [[nodiscard]] const BoxForm& part() const { return set_ ? set_->part() : whole(); }
  [[nodiscard]] Vec apply_metric(const Vec& v) const;
  void compute_reduced_cost();
  void evaluate();
  [[nodiscard]] double rounding_level() const;
  void find_direction(double enough);
  double step_length();
  bool price();

  const ColumnSource& source_;
  const BoxMetric& metric_;
  NewtonSystem& system_;
  Context& context_;
  double sigma_ = 1;
  double proximal_ = 1;  // τ/σ

  // The unknown is the shift from the centre, and the reduced costs follow it by increments:
  // computing them afresh in each step would lose the digits that a large σ needs. Their error is a
  // rounding of the distance that u has travelled since, so that says when to compute them again.
  Vec u_centre_, shift_, u_, metric_shift_, centre_gradient_;
  ColumnState columns_;
  double travel_ = 0;
  Vec gain_;  // D, before the clipped entries are zeroed
  Vec delta_;
  bool at_rounding_ = false;
  int changes_ = 0;  // columns that the last evaluation activated or deactivated

  Vec gram_weight_;
  Sparse base_;
  NormalMatrix newton_;
  Vec direction_, metric_direction_, column_slopes_;
  std::vector<Breakpoint> breakpoints_;
  int futile_steps_ = 0;

  std::unique_ptr<WorkingSetUpkeep> set_;  // null if all columns are in play
  bool confirmed_ = false;
};

}  // namespace rip2alm
