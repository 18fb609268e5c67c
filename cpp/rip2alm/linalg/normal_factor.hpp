// Assembles and factors a NormalMatrix along a FactorPlan.
#pragma once

#include "rip2alm/linalg/factor_plan.hpp"
#include "rip2alm/linalg/ldl/ldl.hpp"

namespace rip2alm {

/// Adds the lower triangle of h to `full`.
void add_to_dense(const NormalMatrix& h, Dense& full, Context& context);

/// The factor of a full matrix, of which only the lower triangle is read.
class DenseFactor {
 public:
  DenseFactor(int size, Context& context);
  int factor(const Dense& full, Context& context);
  void solve(Vec& v, Context& context) const { ldl_->solve(v, context); }
  [[nodiscard]] Ldl::SerialShares serial_shares() const { return ldl_->serial_shares(); }

 private:
  std::unique_ptr<Ldl> ldl_;
};

/// One analysis, reused for every matrix of its pattern whose active columns are among the planned.
class NormalFactor {
 public:
  NormalFactor(const NormalMatrix& h, FactorPlan plan, Context& context);

  [[nodiscard]] const FactorPlan& plan() const { return plan_; }
  /// Returns how many pivots had to be repaired.
  int factor(const NormalMatrix& h, Context& context);
  /// v ← H⁻¹ v. If v goes on with an entry for each column of the border, this solves the plan's
  /// whole system.
  void solve(Vec& v, Context& context) const;

 private:
  [[nodiscard]] Ldl::SerialShares serial_shares() const {
    return dense_ ? dense_->serial_shares() : ldl_->serial_shares();
  }
  void find_corner();
  void load_column(const NormalMatrix& h, int j, double* column) const;

  FactorPlan plan_;
  std::optional<DenseFactor> dense_;
  Dense full_;            // the whole of H, or what the dense columns add to the corner
  mutable Vec permuted_;  // kept, since fresh pages would cost as much as the solve
  std::unique_ptr<Ldl> ldl_;
  Sparse planned_;              // the border, then the folded columns, with rows renumbered
  std::vector<int> place_;      // of each of their entries, in its column of the matrix
  std::vector<int> source_;     // their numbers in the matrix
  std::vector<double> weight_;  // and their weights
  struct Use {
    int column;
    int skip;  // entries of the column above this row
  };
  std::vector<Offset> use_start_;  // for each renumbered row, where planned columns meet it
  std::vector<Use> uses_;
  // The factor's last rows are full. Folded columns that are dense there go in by dense products.
  int corner_ = 0;  // its first row
  std::vector<int> dense_in_corner_;
};

}  // namespace rip2alm
