// The one form in which the conic methods see a problem.
#pragma once

#include "rip2alm/cones/product.hpp"

namespace rip2alm {

/// min ½xᵀPx + qᵀx + offset  subject to  Mx + s = b, s ∈ K.  Its multiplier z is in K*, and
/// Px + q + Mᵀz = 0.
struct ConeProgram {
  Sparse P, M;
  Vec q, b;
  double offset = 0;
  ConeLayout layout;

  [[nodiscard]] int rows() const { return M.rows; }
  [[nodiscard]] int cols() const { return M.cols(); }
  [[nodiscard]] Vec times(const Vec& x, Context& context) const {
    Vec out = Vec::Zero(rows());
    add_product(M.view(), x, out, context);
    return out;
  }
  [[nodiscard]] Vec transposed_times(const Vec& z, Context& context) const {
    Vec out;
    transposed_product(M.view(), z, out, context);
    return out;
  }
  /// Px
  [[nodiscard]] Vec curvature(const Vec& x, Context& context) const {
    Vec out = Vec::Zero(cols());
    add_product(P.view(), x, out, context);
    return out;
  }
};

struct ConeIterate {
  Vec x, s, z;
};

/// A direction is mapped between forms like a point, but without the constant terms.
enum class Affine : std::uint8_t { point, direction };

/// A step from one cone program to another, and the way back for its solutions and certificates.
class Transform : public Interface {
 public:
  virtual void restore(ConeIterate& at, Affine kind) const = 0;
  /// Takes a warm start the other way. Returns false if it cannot.
  virtual bool reduce(ConeIterate& /*at*/) const { return false; }
};

}  // namespace rip2alm
