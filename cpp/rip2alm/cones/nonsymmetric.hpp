// What the exponential and power cones share: three entries, and a curved boundary.
#pragma once

#include <array>
#include <optional>

#include "rip2alm/cones/cone.hpp"

namespace rip2alm {

using Triple = Eigen::Vector3d;

inline Triple cross(const Triple& a, const Triple& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

class NonsymmetricProjection : public Projection {
 public:
  void project(const double* v, double* out, bool differentiable, Context& context) final;
  void differentiate(const double* d, double* out, Context& context) final;

 protected:
  /// Also calls one of the two below.
  virtual Triple nearest(const Triple& v) = 0;
  /// The Jacobian is this diagonal. Returns v times it.
  Triple keep(const Triple& v, const Triple& diagonal);
  /// The nearest point is on a ray where the boundary g = 0 has this normal. The multiplier of g
  /// times its Hessian is bend · bendᵀ.
  void touch(const Triple& ray, const Triple& normal, const Triple& bend);

 private:
  Eigen::Matrix3d jacobian_ = Eigen::Matrix3d::Zero();
};

/// F(s) = −Σ log ψₖ(s) − Σ aᵢ log sᵢ, where each ψ is concave, with the Hessian −κ qqᵀ.
struct LogTerms {
  int count = 1;
  std::array<double, 2> psi{};
  std::array<Triple, 2> gradient;
  double kappa = 0;
  Triple kappa_gradient;
  Triple q;  ///< each entry is 0 or ±1/sᵢ
  Triple a;
};

/// The scaling and the corrector are those of Dahl and Andersen, "A primal-dual interior-point
/// algorithm for nonsymmetric exponential-cone optimization".
class NonsymmetricBarrier : public Barrier {
 public:
  [[nodiscard]] int degree() const final { return 3; }
  bool scale(const double* s, const double* z, Context& context) final;
  void expand(int first, SumOfSquares& squares) const final;
  void target(double mu, const double* ds, const double* dz, double* out, Context& context) final;
  double longest_step(const double* ds, const double* dz, double limit, Context& context) final;

 protected:
  [[nodiscard]] virtual bool holds(const Triple& s) const = 0;
  [[nodiscard]] virtual bool dual_holds(const Triple& z) const = 0;
  [[nodiscard]] virtual LogTerms terms(const Triple& s) const = 0;
  /// The s with −F′(s) = z.
  virtual Triple shadow(const Triple& z) = 0;

 private:
  /// RᵀR for an upper triangular R. F″ is too ill-conditioned to be summed and then factored.
  struct Root {
    void add_square(Triple row);
    /// R⁻ᵀ v
    [[nodiscard]] Triple half_solve(Triple v) const;
    [[nodiscard]] Triple solve(const Triple& v) const;
    Eigen::Matrix3d r = Eigen::Matrix3d::Zero();
  };

  [[nodiscard]] Triple third_derivative(const Triple& u, const Triple& v) const;

  Triple s_, z_, inverse_s_;
  Triple z_shadow_;  // −F′(s)
  LogTerms terms_;
  Root hessian_, scaling_;
};

}  // namespace rip2alm
