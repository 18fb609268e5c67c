// The user's second derivatives at a point.
#pragma once

#include "rip2alm/linalg/matrix.hpp"

namespace rip2alm {

class Hessian {
 public:
  Hessian() = default;
  /// An operator that is small or diagonal is replaced by its entries. Entries that are not finite,
  /// as on the edge of a domain, are left out.
  Hessian(Matrix matrix, int size, Context& context);

  [[nodiscard]] const Matrix& matrix() const { return matrix_; }
  /// Of an operator, only the mean is known.
  [[nodiscard]] const Vec& diagonal() const { return diagonal_; }
  /// Whether an eigenvalue is below −(floor + tolerance times the largest).
  [[nodiscard]] bool curves_down(double tolerance, double floor, Context& context) const;
  /// The size of the terms that the gradient at x is summed from: |diagonal| ∘ |x|.
  [[nodiscard]] Vec size_at(const Vec& x) const {
    return diagonal_.size() == 0 ? Vec(0 * x) : Vec(diagonal_.cwiseProduct(x).cwiseAbs());
  }

 private:
  void resolve_operator(int size, Context& context);

  Matrix matrix_;
  Vec diagonal_;
};

}  // namespace rip2alm
