#include "rip2alm/linalg/lu/basis_lu.hpp"

#include <bit>
#include <utility>

namespace rip2alm {
namespace {

constexpr int kMostUpdates = 2000;        // rounding builds up even in the sparsest
constexpr double kUpdateDrop = 1e-15;     // rounding, in a basis whose entries are near 1
constexpr double kPivotMismatch = 1e-8;   // half the digits are gone
constexpr double kWorkPerNonzero = 4;     // of a solve's result: finding, dividing and storing it
constexpr double kSetUpWorkPerEntry = 6;  // renumbering and transposing L and U

}  // namespace

std::vector<int> BasisLu::factor(const SparseView& candidates, double rank_tolerance) {
  const double before = context_.work();
  const LuFactors<double> lu = factor_lu<double>(candidates, rank_tolerance, context_);
  size_ = candidates.rows;
  std::vector<int> chosen;
  std::vector<int> slot_of_column(candidates.cols, -1);
  slot_of_row_.assign(size_, -1);
  row_of_slot_.clear();
  inverse_pivot_.clear();
  const auto open_slot = [&](int row, int column, double pivot) {
    slot_of_row_[row] = length(chosen);
    row_of_slot_.push_back(row);
    inverse_pivot_.push_back(1 / pivot);
    chosen.push_back(column);
  };
  for (const auto& pivot : lu.pivots) {
    slot_of_column[pivot.column] = length(chosen);
    open_slot(pivot.row, pivot.column, pivot.value);
  }
  for (int i = 0; i < size_; ++i) {
    if (slot_of_row_[i] < 0) open_slot(i, candidates.cols + i, -1);
  }
  lower_ = upper_rows_ = row_operations_ = Sparse(size_);
  lower_.reserve(size_, std::ssize(lu.lower));
  upper_rows_.reserve(size_, std::ssize(lu.upper));
  for (int k = 0; k < size_; ++k) {
    if (k < length(lu.pivots)) {
      for (const auto& [i, value] : lu.lower_of(k)) lower_.push(slot_of_row_[i], value);
      for (const auto& [j, value] : lu.upper_of(k)) {
        if (slot_of_column[j] >= 0) upper_rows_.push(slot_of_column[j], value);
      }
    }
    lower_.close_column();
    upper_rows_.close_column();
  }
  lower_rows_ = transpose(lower_.view());
  upper_ = transpose(upper_rows_.view());
  position_of_slot_ = slot_of_position_ = first_numbers(size_);
  retired_.clear();
  spike_id_ = row_position_ = -1;
  values_.assign(size_, 0);
  marks_.assign(size_ / kWord + 1, 0);
  context_.charge(kSetUpWorkPerEntry * (lower_.view().sweep_work() + upper_.view().sweep_work()));
  factor_work_ = context_.work() - before;
  update_work_ = 0;
  return chosen;
}

bool BasisLu::worn() const { return updates() >= kMostUpdates || update_work_ > 2 * factor_work_; }

inline void BasisLu::subtract_column(const Sparse& matrix, int slot, double factor) {
  const Offset begin = matrix.start[slot];
  const Offset end = matrix.start[slot + 1];
  for (Offset k = begin; k < end; ++k) add(matrix.index[k], -factor * matrix.value[k]);
  context_.charge(static_cast<double>(end - begin) + kWorkPerNonzero);
}

/// Both visit the marked slots, also those that are marked further along on the way.
template <class Visit>
void BasisLu::ascending(Visit visit) {
  for (int word = 0; word < length(marks_); ++word) {
    for (std::uint64_t ahead = ~std::uint64_t{0}; (marks_[word] & ahead) != 0;) {
      const int bit = std::countr_zero(marks_[word] & ahead);
      ahead = ~std::uint64_t{1} << static_cast<unsigned>(bit);
      visit(word * kWord + bit);
    }
  }
}

template <class Visit>
void BasisLu::descending(Visit visit) {
  for (int word = length(marks_) - 1; word >= 0; --word) {
    for (std::uint64_t ahead = ~std::uint64_t{0}; (marks_[word] & ahead) != 0;) {
      const int bit = kWord - 1 - std::countl_zero(marks_[word] & ahead);
      ahead = (std::uint64_t{1} << static_cast<unsigned>(bit)) - 1;
      visit(word * kWord + bit);
    }
  }
}

template <class Index>
void BasisLu::gather(SparseVector& v, double drop, Index index_of) {
  v.clear();
  ascending([&](int slot) {
    const double value = std::exchange(values_[slot], 0.0);
    if (!(std::abs(value) <= drop)) v.push_back({index_of(slot), value});
  });
  std::ranges::fill(marks_, 0);
  context_.charge(2.0 * length(marks_) + kWorkPerNonzero * length(v));
}

void BasisLu::keep(SparseVector& v, double drop) {
  v.clear();
  ascending([&](int slot) {
    if (std::abs(values_[slot]) > drop) v.push_back({slot, values_[slot]});
  });
}

void BasisLu::clear() {
  ascending([&](int slot) { values_[slot] = 0; });
  std::ranges::fill(marks_, 0);
}

/// Loads R L⁻¹ v.
void BasisLu::apply_lower(const SparseVector& v, double drop) {
  for (const auto& [i, value] : v) add(slot_of_row_[i], value);
  ascending([&](int slot) {
    if (std::abs(values_[slot]) > drop) subtract_column(lower_, slot, values_[slot]);
  });
  const SparseView operations = row_operations_.view();
  for (int t = 0; t < updates(); ++t) {
    const double value = operations.dot(t, values_.data());
    values_[retired_[t]] = 0;
    if (std::abs(value) > drop) add(size_ + t, value);
  }
  context_.charge(operations.sweep_work());
  update_work_ += operations.sweep_work();
}

void BasisLu::solve(SparseVector& v, double drop) {
  apply_lower(v, drop);
  apply_upper(v, drop);
}

void BasisLu::solve_entering(SparseVector& v, int id, double drop) {
  apply_lower(v, drop);
  keep(spike_, drop);
  spike_id_ = id;
  apply_upper(v, drop);
}

void BasisLu::apply_upper(SparseVector& v, double drop) {
  descending([&](int slot) {
    const double value = values_[slot] *= inverse_pivot_[slot];
    if (std::abs(value) > drop) subtract_column(upper_, slot, value);
  });
  gather(v, drop, [&](int slot) { return position_of_slot_[slot]; });
}

void BasisLu::apply_upper_transposed(double drop) {
  ascending([&](int slot) {
    if (slot >= size_) return;
    const double value = values_[slot] *= inverse_pivot_[slot];
    if (std::abs(value) > drop) subtract_column(upper_rows_, slot, value);
  });
  const SparseView upper = upper_.view();
  for (int slot = size_; slot < upper.cols; ++slot) {
    if (inverse_pivot_[slot] == 0) continue;
    const double rest = std::exchange(values_[slot], 0.0) - upper.dot(slot, values_.data());
    if (std::abs(rest * inverse_pivot_[slot]) > drop) add(slot, rest * inverse_pivot_[slot]);
  }
  const double work = static_cast<double>(upper.nonzeros() - upper.start[size_]) + 2.0 * updates();
  context_.charge(work);
  update_work_ += work;
}

void BasisLu::solve_transposed(SparseVector& v, double drop) {
  for (const auto& [position, value] : v) add(slot_of_position_[position], value);
  apply_upper_transposed(drop);
  apply_lower_transposed(v, drop);
}

void BasisLu::solve_leaving(int position, SparseVector& v, double drop) {
  add(slot_of_position_[position], 1);
  apply_upper_transposed(drop);
  keep(row_, drop);
  row_position_ = position;
  apply_lower_transposed(v, drop);
}

void BasisLu::apply_lower_transposed(SparseVector& v, double drop) {
  for (int t = updates() - 1; t >= 0; --t) {
    const double value = std::exchange(values_[size_ + t], 0.0);
    if (value != 0) subtract_column(row_operations_, t, -value);
  }
  descending([&](int slot) {
    if (std::abs(values_[slot]) > drop) subtract_column(lower_rows_, slot, values_[slot]);
  });
  gather(v, drop, [&](int slot) { return row_of_slot_[slot]; });
}

/// With Uᵀv = e_old, the sum Σ v_k · (row k of U) is 0 in every column that stays. It becomes the
/// last row, and its entry in the new column, the spike R L⁻¹ column, is the simplex pivot.
bool BasisLu::replace(int position, const SparseVector& column, int id, double pivot) {
  const int old = slot_of_position_[position];
  if (std::exchange(row_position_, -1) != position) {
    add(old, 1);
    apply_upper_transposed(kUpdateDrop);
    keep(row_, kUpdateDrop);
    clear();
  }
  if (std::exchange(spike_id_, -1) == id) {
    for (const auto& [slot, value] : spike_) add(slot, value);
  } else {
    apply_lower(column, kUpdateDrop);
    keep(spike_, kUpdateDrop);
  }
  double found = 0;
  for (const auto& [slot, weight] : row_) found += weight * values_[slot];
  clear();
  if (!(std::abs(found - pivot) < kPivotMismatch * std::abs(pivot))) return false;
  const double diagonal = found / inverse_pivot_[old];  // the old row's own weight becomes 1
  for (const auto& [slot, weight] : row_) row_operations_.push(slot, weight / inverse_pivot_[old]);
  row_operations_.close_column();
  for (const auto& [slot, value] : spike_) {
    if (slot != old) upper_.push(slot, value);
  }
  upper_.close_column();
  inverse_pivot_[old] = 0;
  retired_.push_back(old);
  slot_of_position_[position] = length(inverse_pivot_);
  position_of_slot_.push_back(position);
  inverse_pivot_.push_back(1 / diagonal);
  values_.push_back(0);
  marks_.resize(values_.size() / kWord + 1);
  return true;
}

}  // namespace rip2alm
