// The paper's S for a cone program, factored once.
#pragma once

#include "rip2alm/conic/program.hpp"
#include "rip2alm/linalg/linear_solver.hpp"
#include "rip2alm/linalg/normal_factor.hpp"

namespace rip2alm {

/// S = MᵀM + P/σ₀ + εI, which on the dual side is AAᵀ. If its factor is out of reach, S is the
/// diagonal of that.
class ConicMetric {
 public:
  ConicMetric(const ConeProgram& program, LinearCounts& counts, Context& context);

  [[nodiscard]] bool exact() const { return factor_.has_value(); }
  /// v ← S⁻¹ v
  void solve(Vec& v) const;
  /// S v, given Mv.
  [[nodiscard]] Vec times(const Vec& v, const Vec& image) const;
  [[nodiscard]] double solve_work() const;

  /// σ₀, at which P and the constraints weigh alike.
  [[nodiscard]] double sigma() const { return sigma_; }
  static constexpr double kShift =
      1e-8;  // ε; the columns have length about 1, and may be dependent

 private:
  const ConeProgram& program_;
  Context& context_;
  double sigma_ = 1;
  std::optional<NormalFactor> factor_;
  Vec diagonal_;
};

}  // namespace rip2alm
