// Positive semidefinite matrices, packed as Cone::Kind::psd says.
#pragma once

#include "rip2alm/cones/cone.hpp"
#include "rip2alm/cones/psd_pattern.hpp"

namespace rip2alm {

/// Sets the lower triangle of `matrix`, which has its size already.
void unpack_lower(const double* packed, Dense& matrix);
/// Packs `factor` times the lower triangle.
void pack_lower(double factor, const Dense& matrix, double* packed);

std::unique_ptr<Projection> psd_projection(int order);

/// F(S) = −log det S, with the scaling of Helmberg, Kojima and Monteiro: W D is the symmetric part
/// of Z D S⁻¹. Unlike Nesterov and Todd's it needs no eigendecomposition, and keeps a sparse D
/// sparse.
class PsdBarrier : public Barrier {
 public:
  [[nodiscard]] int degree() const final { return static_cast<int>(z_.rows()); }
  void expand(int /*first*/, SumOfSquares& /*squares*/) const final {}

  /// out += W d
  virtual void add_weighed(const double* d, double* out, Context& context) = 0;
  [[nodiscard]] const Dense& z() const { return z_; }
  [[nodiscard]] const Dense& s_inverse() const { return s_inverse_; }

  // The vectors of a sparse block hold only its pattern, and the barrier holds the rest of Z.

  /// Before `longest_step`. The step is  dz = target − shrink · z − W weighed,  where the target is
  /// the one found since the last call, or else −z.
  virtual void fill_in(const double* /*weighed*/, double /*shrink*/, Context& /*context*/) {}
  /// Returns to the step from which the last target was made.
  virtual void take_back() {}
  /// Before `scale`: Z moves by that multiple of the step.
  virtual void move(double /*length*/, Context& /*context*/) {}

 protected:
  /// The least fall f ≥ `floor` for which LLᵀ + D/f is about semidefinite, from lower triangles.
  static double fall(const Dense& l, const Dense& d, double floor, Context& context);

  Dense z_, s_inverse_;
};

std::unique_ptr<PsdBarrier> psd_barrier(int order);
/// Whether a barrier gains from the pattern, which has to outlive it.
bool suits_sparse_barrier(const PsdPattern& pattern);
std::unique_ptr<PsdBarrier> sparse_psd_barrier(const PsdPattern& pattern);

}  // namespace rip2alm
