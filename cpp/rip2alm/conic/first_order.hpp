// The first-order start for cones.
#pragma once

#include "rip2alm/conic/evaluator.hpp"
#include "rip2alm/conic/metric.hpp"
#include "rip2alm/linalg/anderson.hpp"

namespace rip2alm {

/// The alternating direction method, as Douglas–Rachford splitting in v = z − σs, with Anderson's
/// acceleration. A step takes one projection, and one solve with the metric's factor.
class Splitting {
 public:
  enum class End : std::uint8_t {
    settled,    ///< a status is proved
    slow_tail,  ///< Newton steps are now the better use of the work
    hopeless    ///< it would take more than the rival's work
  };

  /// It works on `at`, and the metric must be exact.
  Splitting(ConicEvaluator& evaluator, const ConicMetric& metric, ConeIterate& at);

  /// Goes on from `at`, for at least `least_steps` unless it settles.
  End run(double rival_work, int least_steps);
  /// At which z and s move alike.
  [[nodiscard]] double sigma() const { return sigma_; }

  /// About that of a step, apart from the solve.
  static double step_work(const ConeProgram& program);

 private:
  void evaluate();
  void minimise_over_x();
  [[nodiscard]] Errors estimate() const;
  void restart(double sigma);
  /// Returns whether σ changed.
  bool rebalance();

  ConicEvaluator& evaluator_;
  const ConeProgram& program_;
  const ConicMetric& metric_;
  ConeIterate& at_;
  Context& context_;
  ProductProjection projection_;
  Anderson anderson_;
  double sigma_;
  Vec v_;
  Vec residual_;      // Mx + s − b
  ConeIterate mark_;  // where σ was last judged
};

}  // namespace rip2alm
