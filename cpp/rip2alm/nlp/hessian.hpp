// The user's second derivatives at a point.
#pragma once

#include <optional>

#include "rip2alm/linalg/matrix.hpp"

namespace rip2alm {

class Hessian {
 public:
  Hessian() = default;
  /// An operator is replaced by its entries if it is small or diagonal, or if `whole` asks for
  /// that. One that is a multiple of the `last` costs a single product. Entries that are not
  /// finite, as on the edge of a domain, are left out.
  Hessian(Matrix matrix, int size, bool whole, const Hessian& last, Context& context);
  /// An operator of the library's own, with what stands for its diagonal.
  Hessian(Product times, Vec diagonal)
      : matrix_{{}, std::move(times), {}}, diagonal_(std::move(diagonal)) {}

  [[nodiscard]] const Matrix& matrix() const { return matrix_; }
  /// Of an operator, only the mean is known.
  [[nodiscard]] const Vec& diagonal() const { return diagonal_; }
  /// Whether an eigenvalue is below −(floor + tolerance times the largest).
  [[nodiscard]] bool curves_down(double tolerance, double floor, Context& context) const;
  /// Where it does, a direction that is likely to show it.
  [[nodiscard]] Vec downward_direction(Context& context) const;
  [[nodiscard]] Vec times(const Vec& v, Context& context) const;
  /// A user's operator is recognised by its product with one fixed vector.
  [[nodiscard]] const Vec& probe_image() const { return image_; }
  [[nodiscard]] std::optional<double> multiple_of(const Vec& probe_image) const;
  /// The size of the terms that the gradient at x is summed from: |diagonal| ∘ |x|.
  [[nodiscard]] Vec size_at(const Vec& x) const {
    return diagonal_.size() == 0 ? Vec(0 * x) : Vec(diagonal_.cwiseProduct(x).cwiseAbs());
  }

 private:
  void resolve_operator(int size, bool whole, const Hessian& last, Context& context);
  void take_columns(int size, Context& context);

  Matrix matrix_;
  Vec diagonal_, image_;
};

}  // namespace rip2alm
