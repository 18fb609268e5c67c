// LDLᵀ without pivoting, for definite and quasi-definite matrices.
#pragma once

#include <functional>
#include <memory>

#include "rip2alm/linalg/ldl/elimination.hpp"
#include "rip2alm/linalg/sparse.hpp"

namespace rip2alm {

/// Works in the numbering of its Elimination, and may be refactored any number of times.
class Ldl : public Interface {
 public:
  /// Adds the entries of column j on and below the diagonal to `column`, indexed by row. The
  /// diagonal entry's sign is the sign that its pivot must have. Called from several threads.
  using Loader = std::function<void(int j, double* column)>;

  /// Returns how many pivots had to be repaired.
  virtual int factor(const Loader& load, Context& context) = 0;
  virtual void solve(Vec& x, Context& context) const = 0;

  /// The shares of the work that lie on the critical path, however many threads there are.
  struct SerialShares {
    double factor;
    double solve;
  };
  [[nodiscard]] virtual SerialShares serial_shares() const = 0;
};

/// One whose factor can be read, after `factor`.
class ColumnLdl : public Ldl {
 public:
  /// L without its unit diagonal.
  [[nodiscard]] virtual SparseView lower() const = 0;
  [[nodiscard]] virtual const Vec& pivots() const = 0;
};

std::unique_ptr<ColumnLdl> simplicial_ldl(const Graph& graph, const Elimination& elimination);
/// The elimination must have its supernodes. An empty graph stands for a full matrix.
std::unique_ptr<Ldl> supernodal_ldl(const Graph& graph, const Elimination& elimination,
                                    Context& context);

/// The magnitude to use for a pivot, given times its expected sign. `terms` is the size of what was
/// summed to get it. One that cancellation has wiped out is replaced by a value large enough to
/// keep the noise in its column from spreading; refinement makes up for the change.
inline double repaired_pivot(double pivot, double terms, int& repairs) {
  constexpr double kWipedOut = 1e-15;    // a few roundings of the terms
  constexpr double kReplacement = 1e-8;  // their root, which balances the change against the noise
  constexpr double kLeast = 1e-100;      // for an empty row; its inverse can still be squared
  if (pivot > kWipedOut * terms) return pivot;
  ++repairs;
  return std::max({kReplacement * terms, -pivot, kLeast});
}

}  // namespace rip2alm
