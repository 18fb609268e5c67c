// A cheap factor of an upper bound on a NormalMatrix.
#pragma once

#include <vector>

#include "rip2alm/linalg/normal_solver.hpp"

namespace rip2alm {

/// A factor of some S ⪰ H that holds only chosen columns of H, and bounds the others by a diagonal.
/// A row that its own diagonal dominates, as that of a limit far from binding does, is cut loose in
/// the same way.
class ThinFactor {
 public:
  /// Both arguments must outlive this object.
  ThinFactor(LinearCounts& counts, Context& context);

  /// For an h without a base, and the columns with a mark in `kept`. Returns false, and changes
  /// nothing, if the factor would take more than `work_limit`, or more memory than there is.
  bool factor(const NormalMatrix& h, const std::vector<char>& kept, double work_limit);

  /// v ← S⁻¹ v
  void solve(Vec& v) const { solver_.apply_factor(v); }
  /// vᵀ S v
  [[nodiscard]] double energy(const Vec& v) const;
  [[nodiscard]] const FactorPlan& plan() const { return *solver_.plan(); }

 private:
  Context& context_;
  NormalSolver solver_;
  Sparse columns_;  // the kept ones, without their loose rows
  NormalMatrix thin_;
};

}  // namespace rip2alm
