// The paper's S, factored once: it preconditions the Newton systems of every class.
#pragma once

#include "rip2alm/linalg/normal_solver.hpp"

namespace rip2alm {

class FactoredMetric {
 public:
  /// Factors s, unless the factor is of it already. If that would take more than `work_limit` or
  /// the memory, the diagonal of s stands in. `counts` and `context` must outlive the later calls.
  void prepare(const NormalMatrix& s, double work_limit, LinearCounts& counts, Context& context);
  [[nodiscard]] bool exact() const { return diagonal_.size() == 0 && solver_.factored(); }
  [[nodiscard]] const Vec& diagonal() const { return diagonal_; }
  /// v ← S⁻¹ v
  void solve(Vec& v) const;
  [[nodiscard]] double solve_work() const {
    return exact() ? solver_.solve_work() : length(diagonal_);
  }
  /// Sets d ≈ (H + shift · S)⁻¹ rhs by PCG, where multiply(v, out) sets out = H v.
  void solve_newton(const std::function<void(const Vec&, Vec&)>& multiply, double shift,
                    const Vec& rhs, double tolerance, int max_steps, Vec& d) const;

 private:
  NormalSolver solver_;
  std::uint64_t fingerprint_ = 0;
  Vec diagonal_;  // empty if there is a factor
  LinearCounts* counts_ = nullptr;
  Context* context_ = nullptr;
};

}  // namespace rip2alm
