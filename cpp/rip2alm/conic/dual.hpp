// The dual of a cone program, written as another.
#pragma once

#include "rip2alm/conic/program.hpp"

namespace rip2alm {

/// A block whose rows each hold one entry, in columns of its own, says that those variables lie in
/// a cone. Its rows are the pivots. Their multipliers follow from the others',
///
///     zᵢ = −(q + Pw + Mᵀz over the other rows)ⱼ / Mᵢⱼ,
///
/// so the dual's variables are only the other multipliers, and w = x where P has entries. It has
/// the same cones, and an equation for each column with no pivot. With a matrix variable X and
/// equations AX = b, the dual's MᵀM is AAᵀ.
///
/// A Hermitian variable has each column in two rows of its real form. Its multiplier may be taken
/// to have that form too, so the two share the pivot.
class ConicDual final : public Transform {
 public:
  /// The program has to outlive this object.
  explicit ConicDual(const ConeProgram& primal);

  /// The dual's variables and equations together, which is the order of its Newton matrix.
  [[nodiscard]] int order() const { return length(kept_) + length(curved_) + length(free_); }
  [[nodiscard]] ConeProgram program() const;
  void restore(ConeIterate& at, Affine kind) const override;
  bool reduce(ConeIterate& at) const override;

 private:
  struct Pivot {
    int col;
    int row;
    int mirror;  // a second row, or −1
  };

  void find_pivots(std::vector<char>& row_taken, std::vector<char>& col_taken);
  /// Calls visit(row, divisor).
  template <class Visit>
  void each_row_of(const Pivot& pivot, Visit visit) const;
  /// T for all cones, with the rows of the dual and the columns of the primal.
  [[nodiscard]] Sparse cone_map() const;

  const ConeProgram& primal_;
  Sparse rows_;  // Mᵀ
  std::vector<Pivot> pivots_;
  std::vector<int> kept_;    // the other rows
  std::vector<int> free_;    // the other columns
  std::vector<int> curved_;  // the columns of P with entries
};

}  // namespace rip2alm
