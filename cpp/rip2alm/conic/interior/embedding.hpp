// Newton steps on the homogeneous self-dual embedding of a cone program.
#pragma once

#include "rip2alm/conic/interior/compact.hpp"
#include "rip2alm/conic/interior/scaled_system.hpp"

namespace rip2alm {

/// The embedding asks for s ∈ K, z ∈ K* and τ, κ ≥ 0 with
///
///     Px + Mᵀz + qτ = 0,    Mx + s − bτ = 0,    κ + qᵀx + bᵀz + xᵀPx/τ = 0.
///
/// If τ > 0, dividing by it gives a solution. If κ > 0, then x or z is a certificate.
struct Embedded : ScaledStep {
  double tau = 0;
  double kappa = 0;
  /// Of a step, if there are semidefinite blocks: ds without its part along the iterate. Near the
  /// end W would magnify the rounding of that part, and it is known to give the same multiple of z.
  Vec across = Vec(0);

  void add(double factor, const Embedded& other);
};

class Embedding {
 public:
  Embedding(const ConeProgram& program, LinearCounts& counts, Context& context);

  /// About the work of one step, or infinity if there is no memory for it.
  double plan();
  /// A lower bound on that, which costs nothing.
  [[nodiscard]] double least_work() const;
  /// That of one solve with the planned factor.
  [[nodiscard]] double solve_work() const { return system_.solve_work(); }
  /// Moves the first iterate most of the way to a guess, unless a block has to stay sparse.
  void start_near(const ConeIterate& guess);
  /// One predictor-corrector step. Returns its length, which is 0 if it broke down.
  double step();

  [[nodiscard]] double tau() const { return at_.tau; }
  [[nodiscard]] double kappa() const { return at_.kappa; }
  /// out = (x, s, z) / divisor
  void iterate(double divisor, ConeIterate& out) const {
    compact_.expand(at_, divisor, barrier_, out);
  }
  [[nodiscard]] bool is_compact() const { return !compact_.is_whole(); }
  [[nodiscard]] const Vec& primal_residual() const { return primal_; }
  [[nodiscard]] const Vec& dual_residual() const { return dual_; }
  [[nodiscard]] double mu() const { return mu_; }

 private:
  struct Direction {
    Embedded step;
    double error = kInf;  // in its equations, as a share of the residuals
    double longest = 0;
    bool refined = false;
  };

  void measure();
  void linearise();
  /// Adds the step of τ and κ that removes `gap` and meets κ's target.
  [[nodiscard]] Embedded complete(ScaledStep step, double gap, double kappa_target);
  [[nodiscard]] Embedded with_across(ScaledStep step, double tau, double kappa) const;
  /// The left side of the third equation, for a step whose dz still lacks −W across.
  [[nodiscard]] double third(const Embedded& d) const;
  /// The left sides of the equations that rounding and the regularisation spoil, in one vector.
  [[nodiscard]] Vec image(const Embedded& d) const;
  /// Returns how many corrections it took to bring the error down to `enough`, or to give up.
  int refine(Embedded& d, Vec& error, double enough);
  /// Removes a share of the residuals. `final` is for a step that may be taken.
  [[nodiscard]] Direction direction(double share, const Vec& target, double kappa_target,
                                    double accuracy, bool final);
  /// With the second-order term of `trust` times the predicted step.
  [[nodiscard]] Direction corrector(double centring, const Embedded& predicted, double trust,
                                    double accuracy);
  /// Nothing if the factor is too poor.
  std::optional<Direction> predict_and_correct();

  CompactProgram compact_;
  const ConeProgram& program_ = compact_.program();
  Context& context_;
  ProductBarrier barrier_;
  ScaledSystem system_;
  Regularisation regularisation_;
  Embedded at_;
  double degree_;
  bool dear_factor_ = false;
  double mu_ = 1;
  Vec primal_, dual_;           // the residuals
  double gap_ = 0;              // the third, less (x/τ)ᵀ times the first
  Vec cost_, bound_;            // q + Px/τ and b − Mx/τ
  Vec weighed_;                 // W times the primal residual, on the semidefinite blocks
  Vec weighed_bound_;           // and W times b′
  Vec affine_target_;           // −z, in the cones
  Embedded along_ray_;          // the step for dτ = τ, with such a dz,
  bool weighs_sum_ = true;      // or else those two are complete, and `weighed_bound_` is 0
  double third_along_ray_ = 1;  // and its `third`
};

}  // namespace rip2alm
