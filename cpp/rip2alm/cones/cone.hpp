// What the methods need of a cone. Each vector is given by its first entry, and has the cone's
// size.
#pragma once

#include <memory>

#include "rip2alm/model/conic.hpp"

namespace rip2alm {

/// The nearest point of a cone, and how it moves.
class Projection : public Interface {
 public:
  /// out = Π(v). `differentiable` asks it to keep what `differentiate` needs.
  virtual void project(const double* v, double* out, bool differentiable, Context& context) = 0;
  /// out = V d, for a generalised Jacobian 0 ≼ V ≼ I at the last v.
  virtual void differentiate(const double* d, double* out, Context& context) = 0;
  /// ‖v − Π(v)‖, or 0 if that is only rounding. It voids the Jacobian.
  virtual double distance(Values v, Context& context);
};

/// A positive definite matrix as Σ weight · (termᵀ d)², minimised over the extra entries of d that
/// lie beyond the cones' own. The pattern of the terms never changes.
struct SumOfSquares {
  Sparse terms;
  std::vector<double> weights;

  void close_term(double weight) {
    terms.close_column();
    weights.push_back(weight);
  }
  int extra_entry() { return terms.rows++; }
};

/// A cone's logarithmic barrier F, at a pair s ∈ K, z ∈ K*. The central path is z = −μ F′(s), and
/// is linearised as dz + W ds = target, where the scaling W is positive definite and W s = z.
class Barrier : public Interface {
 public:
  /// −F′(s)ᵀs
  [[nodiscard]] virtual int degree() const = 0;
  /// The point with s = −F′(s).
  virtual void centre(double* s) const = 0;
  /// Sets the pair, which must outlive its use. Returns false unless both are interior.
  virtual bool scale(const double* s, const double* z, Context& context) = 0;
  /// Adds W, whose first entry has the given number. A semidefinite block adds nothing.
  virtual void expand(int first, SumOfSquares& squares) const = 0;
  /// out = −z − μ F′(s), less the second-order term of the predicted step (ds, dz).
  virtual void target(double mu, const double* ds, const double* dz, double* out,
                      Context& context) = 0;
  /// About the longest step up to `limit` that stays in the cones.
  virtual double longest_step(const double* ds, const double* dz, double limit,
                              Context& context) = 0;
};

std::unique_ptr<Projection> make_projection(const Cone& cone);
std::unique_ptr<Barrier> make_barrier(const Cone& cone);

/// A linear map T that takes K* onto K, so that Tᵀ does too; its entries, row by row.
std::vector<Triplet> dual_to_primal(const Cone& cone);

}  // namespace rip2alm
