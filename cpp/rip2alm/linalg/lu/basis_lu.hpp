// The LU of a simplex basis: solves whose work follows their nonzeros, and Forrest–Tomlin updates.
#pragma once

#include "rip2alm/linalg/lu/lu.hpp"

namespace rip2alm {

/// The nonzeros of a vector, in any order. Entries at one index add up.
using SparseVector = std::vector<LuFactors<double>::Entry>;

/// B = L R⁻¹ U. Rows and columns of U are numbered by slots, in the order of their pivots. An
/// update retires the slot of the column that leaves, and gives the new one a slot at the end, so
/// nothing stored is ever moved; R holds the row operations that keep U triangular.
class BasisLu {
 public:
  explicit BasisLu(Context& context) : context_(context) {}

  /// Factors as many of the candidates as are independent, and completes them with columns of −I.
  /// Returns what is at each position: a candidate's number, or candidates.cols + i for row i's.
  std::vector<int> factor(const SparseView& candidates, double rank_tolerance);

  /// v ← B⁻¹ v, from rows to positions, and v ← B⁻ᵀ v, back. Entries up to `drop` count as 0.
  void solve(SparseVector& v, double drop);
  void solve_transposed(SparseVector& v, double drop);

  /// The same for a column that may enter, and for the unit vector of a position that may leave.
  /// They keep what `replace` would otherwise compute again.
  void solve_entering(SparseVector& v, int id, double drop);
  void solve_leaving(int position, SparseVector& v, double drop);

  /// Puts `column` at `position`, where B⁻¹ column has the entry `pivot`. Returns false, and is of
  /// no use until the next factorisation, if that would be inaccurate.
  bool replace(int position, const SparseVector& column, int id, double pivot);

  [[nodiscard]] int updates() const { return length(retired_); }
  /// Whether the updates have cost the solves as much as a new factorisation would.
  [[nodiscard]] bool worn() const;

 private:
  void add(int slot, double value) {
    values_[slot] += value;
    const auto at = static_cast<unsigned>(slot);
    marks_[at / kWord] |= std::uint64_t{1} << (at % kWord);
  }
  void subtract_column(const Sparse& matrix, int slot, double factor);
  template <class Visit>
  void ascending(Visit visit);
  template <class Visit>
  void descending(Visit visit);
  template <class Index>
  void gather(SparseVector& v, double drop, Index index_of);
  void apply_lower(const SparseVector& v, double drop);
  void apply_upper(SparseVector& v, double drop);
  void apply_upper_transposed(double drop);
  void apply_lower_transposed(SparseVector& v, double drop);
  void keep(SparseVector& v, double drop);
  void clear();

  static constexpr int kWord = 64;

  Context& context_;
  int size_ = 0;
  std::vector<int> slot_of_row_, row_of_slot_, slot_of_position_, position_of_slot_;
  Sparse lower_, lower_rows_;
  Sparse upper_;                       // above the diagonal, with the columns of the updates
  Sparse upper_rows_;                  // without those
  std::vector<double> inverse_pivot_;  // 0 at a retired slot
  Sparse row_operations_;              // each update's new row, as a sum of earlier ones
  std::vector<int> retired_;
  std::vector<double> values_;        // the vector being solved for, and otherwise 0
  std::vector<std::uint64_t> marks_;  // a bit for each of its entries that may not be 0
  SparseVector spike_, row_;          // R L⁻¹ column and U⁻ᵀ e_position, by slot
  int spike_id_ = -1;
  int row_position_ = -1;
  double factor_work_ = 0;
  double update_work_ = 0;
};

}  // namespace rip2alm
