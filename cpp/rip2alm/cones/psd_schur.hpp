// A semidefinite block's part of an interior-point Newton matrix.
#pragma once

#include "rip2alm/cones/psd.hpp"

namespace rip2alm {

/// The Schur complement MᵀWM, whose entries are trace(Mᵢ Z Mⱼ S⁻¹), over the columns of M that
/// meet the block. It uses their sparsity as Fujisawa, Kojima and Nakata do.
class PsdSchur {
 public:
  /// The block's rows of M are the columns of `rows` from `first` on. It may have a pattern.
  PsdSchur(const SparseView& rows, int first, int order, const PsdPattern* pattern);

  /// The columns of M, the fullest first.
  [[nodiscard]] const std::vector<int>& columns() const { return columns_; }
  /// Of `assemble`.
  [[nodiscard]] double work() const { return work_; }
  /// Sets the lower triangle, in the order of `columns`.
  void assemble(const PsdBarrier& barrier, Dense& schur, Context& context) const;

 private:
  /// Mⱼ is the sum of value · (E + Eᵀ) over its entries, where E is 1 at (row, col).
  [[nodiscard]] std::span<const Triplet> entries(int j) const {
    return {entries_.begin() + start_[j], entries_.begin() + start_[j + 1]};
  }
  /// The work of the two ways to find column j, if Mⱼ has so many nonzero rows.
  [[nodiscard]] double work_by_entries(int j, double rank) const;
  [[nodiscard]] double work_by_product(int j, double rank) const;
  void gather_dense_data();
  /// Each Mⱼ as a column over the entries of a full matrix.
  [[nodiscard]] SparseView by_places() const;
  struct Workspace;
  /// Returns the rank of the factors.
  int factor_column(int j, const PsdBarrier& barrier, Workspace& space) const;
  void form_product(int rank, Workspace& space) const;
  void assemble_dense(const PsdBarrier& barrier, Workspace& space, int begin, int end,
                      Dense& schur) const;
  void assemble_column(int j, const PsdBarrier& barrier, Workspace& space, double* out) const;

  int order_;
  std::vector<int> columns_;
  std::vector<Offset> start_{0};
  std::vector<Triplet> entries_;
  std::vector<int> places_;     // the same again: where each is in a full matrix,
  std::vector<double> values_;  // and its value
  int most_rank_ = 0;
  // If the first matrices are about as full as their union, they are also the rows of a dense one.
  std::vector<int> union_;  // its columns, as places
  mutable Dense dense_;
  double work_ = 0;
};

}  // namespace rip2alm
