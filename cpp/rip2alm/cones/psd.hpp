// Positive semidefinite matrices, packed as Cone::Kind::psd says.
#pragma once

#include "rip2alm/cones/cone.hpp"

namespace rip2alm {

/// Sets the lower triangle of `matrix`, which has its size already.
void unpack_lower(const double* packed, Dense& matrix);
/// Packs `factor` times the lower triangle.
void pack_lower(double factor, const Dense& matrix, double* packed);

std::unique_ptr<Projection> psd_projection(int order);

/// F(S) = −log det S, with the scaling of Helmberg, Kojima and Monteiro: W D is the symmetric part
/// of Z D S⁻¹. Unlike Nesterov and Todd's it needs no eigendecomposition, and keeps a sparse D
/// sparse.
class PsdBarrier final : public Barrier {
 public:
  explicit PsdBarrier(int order);

  [[nodiscard]] int degree() const override { return order_; }
  void centre(double* s) const override;
  bool scale(const double* s, const double* z, Context& context) override;
  void expand(int /*first*/, SumOfSquares& /*squares*/) const override {}
  void target(double mu, const double* ds, const double* dz, double* out,
              Context& context) override;
  double longest_step(const double* ds, const double* dz, double limit, Context& context) override;

  /// out += W d
  void add_weighed(const double* d, double* out, Context& context);
  [[nodiscard]] const Dense& z() const { return z_; }
  [[nodiscard]] const Dense& s_inverse() const { return s_inverse_; }

 private:
  /// Leaves L D S⁻¹ plus its transpose in the lower triangle of `product_`.
  void sandwich(Dense& left, const double* d, Context& context);

  int order_;
  Dense z_, s_root_, z_root_, s_inverse_;
  Dense step_, other_step_, half_, product_;
};

}  // namespace rip2alm
