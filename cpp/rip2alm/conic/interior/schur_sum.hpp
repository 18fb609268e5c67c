// The semidefinite blocks' part of an interior step's matrix: the sum of their Schur complements.
#pragma once

#include "rip2alm/cones/product.hpp"
#include "rip2alm/cones/psd_schur.hpp"

namespace rip2alm {

class SchurSum {
 public:
  /// `rows` is Mᵀ. The barrier has to outlive this object.
  SchurSum(const SparseView& rows, const ConeLayout& layout, const ProductBarrier& barrier);

  [[nodiscard]] bool empty() const { return blocks_.empty(); }
  /// Of all the complements together, which may overlap.
  [[nodiscard]] double entries() const { return entries_; }
  /// Of finding them.
  [[nodiscard]] double work() const { return work_; }
  /// Of factoring the largest alone, and each alone.
  [[nodiscard]] double largest_factor_work() const { return largest_factor_work_; }
  [[nodiscard]] double factors_work() const { return factors_work_; }

  /// Adds to the lower triangle.
  void add_to(Dense& full, Context& context);
  /// The pattern of P plus the sum, as a matrix of the given order with both triangles.
  [[nodiscard]] Sparse pattern(const SparseView& curvature, int order) const;
  /// Leaves of that pattern only what a factor reads, which takes its rows in the given positions.
  void lay_out(const std::vector<int>& position, const SparseView& curvature, Sparse& sum);
  /// Sets the values of that matrix.
  void fill(Sparse& sum, Context& context);

 private:
  struct Block {
    const PsdBarrier* barrier;
    PsdSchur schur;
    Dense values;
    std::vector<int> places;  // in the sum, of their lower triangle
  };
  /// For each variable, the blocks that it meets, and its number in each.
  [[nodiscard]] Sparse uses(int order) const;

  std::vector<Block> blocks_;
  std::vector<std::pair<int, double>> curvature_;  // places in the sum, and values
  Dense shared_;
  double entries_ = 0;
  double work_ = 0;
  double largest_factor_work_ = 0;
  double factors_work_ = 0;
};

}  // namespace rip2alm
