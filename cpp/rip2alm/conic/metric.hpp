// The paper's S for a cone program.
#pragma once

#include "rip2alm/alm/metric.hpp"
#include "rip2alm/conic/program.hpp"
#include "rip2alm/linalg/linear_solver.hpp"

namespace rip2alm {

/// S = MᵀM + P/σ₀ + εI, which on the dual side is AAᵀ. If its factor is out of reach, S is the
/// diagonal of that.
class ConicMetric : public FactoredMetric {
 public:
  ConicMetric(const ConeProgram& program, LinearCounts& counts, Context& context);

  /// S v, given Mv.
  [[nodiscard]] Vec times(const Vec& v, const Vec& image) const;

  /// σ₀, at which P and the constraints weigh alike.
  [[nodiscard]] double sigma() const { return sigma_; }
  static constexpr double kShift =
      1e-8;  // ε; the columns have length about 1, and may be dependent

 private:
  const ConeProgram& program_;
  Context& context_;
  double sigma_ = 1;
};

}  // namespace rip2alm
