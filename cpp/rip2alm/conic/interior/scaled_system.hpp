// The matrix of an interior-point step for a cone program.
#pragma once

#include "rip2alm/conic/interior/schur_sum.hpp"
#include "rip2alm/conic/program.hpp"
#include "rip2alm/linalg/linear_solver.hpp"
#include "rip2alm/linalg/normal_factor.hpp"

namespace rip2alm {

/// A step, and its defect: by how much it misses the equations that only the factor enforces.
struct ScaledStep : ConeIterate {
  Vec defect;
};

/// What makes the matrix definite. Refinement has to make up for both parts.
struct Regularisation {
  double equation_weight = 1e8;  ///< at first the root of the precision, in scaled units
  double caution = 1;            ///< times the least δ that rounding calls for

  /// After a factor that was of no use.
  void strengthen();
  /// A heavier weight enforces the equations better, and wipes out more of the rest.
  void rebalance(double equation_error, double dual_error);
};

/// Solves  P dx + Mᵀdz = −dual,  M dx + ds = −primal,  dz + W ds = target,  where W is the cones'
/// scaling, and a large weight on the equations. Its matrix is P + δI + MᵀWM.
///
/// Each square of W, times M, is a column of a NormalMatrix, so that the plan may fold it or keep
/// it in the border. The semidefinite blocks' Schur complements join P in the base.
class ScaledSystem {
 public:
  ScaledSystem(const ConeProgram& program, ProductBarrier& barrier, LinearCounts& counts,
               Context& context);

  /// The work of a factorisation, or infinity if it does not fit in memory. The barrier must have
  /// been scaled.
  double plan();
  /// A lower bound on that, which costs nothing.
  [[nodiscard]] double least_work() const;
  [[nodiscard]] double solve_work() const;

  /// Factors at the barrier's scaling.
  void factor(double mu, const Regularisation& regularisation);
  /// `pull` is the target, plus W · primal on the semidefinite blocks. The step is meant to have
  /// the given defect, or none if that is empty. On those blocks, dz still lacks −W ds.
  [[nodiscard]] ScaledStep solve(const Vec& dual, const Vec& primal, const Vec& target,
                                 const Vec& pull, const Vec& defect) const;

 private:
  void expand();
  void lay_out_columns();
  void fill_columns();
  [[nodiscard]] NormalMatrix matrix() const;

  const ConeProgram& program_;
  ProductBarrier& barrier_;
  LinearCounts& counts_;
  Context& context_;
  Sparse rows_;  // Mᵀ, and then a unit column for each extra entry
  SchurSum blocks_;
  SumOfSquares squares_;
  Vec importance_;  // of each square's defect
  Regularisation regularisation_;
  Sparse columns_, base_;
  Dense full_;
  std::optional<FactorPlan> plan_;
  std::optional<NormalFactor> sparse_;
  std::unique_ptr<DenseFactor> dense_;
};

}  // namespace rip2alm
