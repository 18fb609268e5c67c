// A convex nonlinear program.
#pragma once

#include <optional>

#include "rip2alm/linalg/matrix.hpp"
#include "rip2alm/model/problem.hpp"

namespace rip2alm {

/// A point with a subgradient of h there.
struct Tangent {
  Vec x, s;
};

/// The generalised Jacobian J of the prox, in a form that does not depend on the step γ: J is zero
/// off the free entries, and on them J⁻¹ = I + γ (diag(curvature) + columns · diag(weight) ·
/// columnsᵀ). An infinite weight forbids its column's direction.
struct Face {
  Vec free;  // 1 or 0
  Vec curvature;
  Sparse columns;
  std::vector<double> weight;
};

/// The face of a term that is linear all around the point.
inline Face flat_face(Eigen::Index size) {
  return {Vec::Ones(size), Vec::Zero(size), Sparse(static_cast<int>(size)), {}};
}

/// The nonsmooth part h of the objective.
class Term : public Interface {
 public:
  [[nodiscard]] virtual double value(const Vec& x) const = 0;
  /// x = prox of step · h at v, and s = (v − x) / step.
  [[nodiscard]] virtual Tangent prox(const Vec& v, double step) const = 0;
  /// A term gives its Jacobian in one of two ways: as a face, or else as products.
  [[nodiscard]] virtual std::optional<Face> face(const Tangent& /*at*/) const {
    return std::nullopt;
  }
  [[nodiscard]] virtual Product jacobian(const Vec& /*v*/, double /*step*/) const { return {}; }
};

/// The errors of f + muᵀg and of its gradient.
struct Noise {
  double value = 0;
  Vec gradient;
};

/// min f(x) + h(x)  subject to  g(x) ≤ 0 and the constraints of `linear`.
/// A function may return NaN or infinity at a point outside its domain.
struct NonlinearProblem {
  Problem linear;  ///< its objective must be zero
  Vec x0;
  std::function<double(const Vec&)> f;  ///< all three empty if there is no f
  Product gradient;
  std::function<Matrix(const Vec&)> hessian;
  Product g;                                   ///< all three empty if there is no g
  std::function<Matrix(const Vec&)> jacobian;  ///< transposed: a column for each g_i
  std::function<Matrix(const Vec& x, const Vec& mu)> g_hessian;
  Vec l1;                       ///< h = Σ l1_j |x_j|, if not empty
  const Term* h = nullptr;      ///< any other h
  double derivative_error = 0;  ///< relative, if first derivatives are differenced
  double curvature_error = 0;   ///< relative, if second derivatives are differenced
  std::function<Noise(const Vec& x, const Vec& mu)> noise = nullptr;  ///< where it is known
  /// Which of the derivatives above are only differences. The core then makes its own, in far fewer
  /// calls.
  struct {
    bool gradient = false;
    bool jacobian = false;
    bool hessian = false;
    bool g_hessian = false;
  } differenced{};
};

}  // namespace rip2alm
