// A basis of a StandardForm, and its solutions in twice the precision.
#pragma once

#include "rip2alm/linalg/lu/basis_lu.hpp"
#include "rip2alm/qp/simplex/standard_form.hpp"

namespace rip2alm {

/// Thrown when a basis is too near singular for refinement to converge.
struct SingularBasis : std::exception {};

class BasisMatrix {
 public:
  BasisMatrix(const StandardForm& form, Context& context)
      : form_(form),
        context_(context),
        lu_(context),
        position_(form.variables(), -1),
        sums_(form.variables(), 0) {}

  /// The basis becomes as many of the candidates as are independent, and logicals for the rest.
  void factor(const std::vector<int>& candidates, double rank_tolerance);
  /// `pivot` is the entry of the variable's tableau column at that position.
  /// Returns false if the basis has changed but needs a new factorisation.
  bool replace(int position, int variable, double pivot);
  [[nodiscard]] bool fresh() const { return lu_.updates() == 0; }
  [[nodiscard]] bool worn() const { return lu_.worn(); }

  [[nodiscard]] const std::vector<int>& variables() const { return basic_; }
  /// −1 for a nonbasic variable.
  [[nodiscard]] int position(int variable) const { return position_[variable]; }

  /// v ← B⁻¹ v, from rows to positions.
  void solve(SparseVector& v);
  /// B⁻¹ m_j, by position; and a row of B⁻¹ M, by nonbasic variable. With `precise`, these are
  /// right to rounding, and hold no entry that the rounding of the data could explain.
  void column(int j, bool precise, SparseVector& out);
  void row(int position, bool precise, SparseVector& out);

  /// The noise of a value is how far rounding the data in their last digit would move it.
  struct Duals {
    Vec reduced_cost;
    Vec noise;  ///< of each reduced cost
  };
  /// Sets the basic entries of x so that M x = 0. Returns the noise, by variable.
  Vec complete(Precise& x);
  Duals duals(const Precise& cost);

 private:
  [[nodiscard]] SparseVector entries_of(int j) const;
  template <class Residual, class Correct>
  double refine(bool transposed, Residual residual, Correct correct);
  Vec probe(const Vec& terms, int seed, bool transposed);

  const StandardForm& form_;
  Context& context_;
  BasisLu lu_;
  std::vector<int> basic_, position_;
  std::vector<double> sums_;  // zero between calls of `row`
  SparseVector work_;
};

}  // namespace rip2alm
