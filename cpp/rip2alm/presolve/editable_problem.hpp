// A problem whose rows, columns and entries can be changed in time proportional to their length.
#pragma once

#include <array>
#include <utility>

#include "rip2alm/base/double_double.hpp"
#include "rip2alm/linalg/lu/lists.hpp"
#include "rip2alm/model/problem.hpp"

namespace rip2alm {

/// +1 is the upper end of a row or column, or the direction up; −1 the lower end, or down.
inline constexpr std::array kSigns{1, -1};
constexpr int sign_of(double value) { return value > 0 ? 1 : -1; }

template <class T>
struct Ends {
  T lower{};
  T upper{};

  T& operator[](int sign) { return sign > 0 ? upper : lower; }
  const T& operator[](int sign) const { return sign > 0 ? upper : lower; }
};
using Interval = Ends<double>;

/// The values of factor · x.
inline Interval operator*(double factor, const Interval& x) {
  return {factor * x[-sign_of(factor)], factor * x[sign_of(factor)]};
}

/// 0 in place of what may be only the rounding of a sum with such terms.
inline double denoised(double sum, double terms) {
  constexpr double kNoise = 1e-14;  // the roundings of some dozens of operations
  return std::abs(sum) <= kNoise * terms && std::isfinite(sum) ? 0 : sum;
}

/// One end of what a row's columns can add up to. A term taken out again leaves no trace.
struct Activity {
  DoubleDouble positive, negative;
  int infinite = 0;

  /// `times` is 1 or −1.
  void add(double term, int times) {
    if (std::isinf(term)) {
      infinite += times;
    } else if (term != 0) {
      (term > 0 ? positive : negative) += times * std::abs(term);
    }
  }
  [[nodiscard]] double finite_part() const { return difference(positive, negative); }
  [[nodiscard]] double terms() const { return std::abs(positive.hi + negative.hi); }
};

/// Indices that wait for a look, each at most once.
class Agenda {
 public:
  explicit Agenda(int size) : waiting_(first_numbers(size)), listed_(size, 1) {}
  void add(int k) {
    if (std::exchange(listed_[k], 1) == 0) waiting_.push_back(k);
  }
  [[nodiscard]] bool empty() const { return waiting_.empty(); }
  /// Those that are added meanwhile wait for the next call.
  template <class Visit>
  void work_off(Visit visit) {
    for (const int k : std::exchange(waiting_, {})) {
      listed_[k] = 0;
      visit(k);
    }
  }

 private:
  std::vector<int> waiting_;
  std::vector<char> listed_;
};

/// What a conic problem adds. Its cones' entries are the last rows, given as equations. Those may
/// change as their columns go, but they stay, and imply nothing.
struct ConeRows {
  int count = 0;
  /// By column, or empty: whether it is an entry of a variable in a cone. The dual is small only
  /// while each entry has a column of its own, so such a column gives way only to its mirror image
  /// in a matrix.
  std::span<const char> in_cone;
};

/// Keeps activities and locks up to date, and puts whatever changes on an agenda.
class EditableProblem {
 public:
  struct Row {
    Interval bounds;
    Ends<Activity> activity;
    double terms = 0;   ///< the size of what has been added to the bounds
    double growth = 1;  ///< the most that an error in its y grows on the way back
    int count = 0;
    bool live = true;
    bool conic = false;

    [[nodiscard]] bool is_equation() const { return bounds.lower == bounds.upper; }
  };
  struct Column {
    Interval bounds;
    double cost = 0;
    double terms = 0;   ///< the size of what has been added to the cost
    double growth = 1;  ///< the most that an error in its x grows on the way back
    Ends<int> locks;    ///< rows that could stop it on the way down, and up
    int count = 0;
    bool live = true;
    bool curved = false;         ///< it has entries in P,
    double added_curvature = 0;  ///< or has this on P's diagonal from other columns
    bool in_cone = false;
  };
  struct Entry {
    int row;
    int column;
    double value;  ///< 0 once it is removed
  };

  EditableProblem(const Problem& problem, const ConeRows& cones, Context& context);

  [[nodiscard]] int rows() const { return length(rows_); }
  [[nodiscard]] int cols() const { return length(columns_); }
  [[nodiscard]] const Row& row(int i) const { return rows_[i]; }
  [[nodiscard]] const Column& column(int j) const { return columns_[j]; }
  [[nodiscard]] const SparseView& curvature() const { return curvature_; }
  /// P's diagonal entry, or NaN if that is 0 or P ties the column to another.
  [[nodiscard]] double own_curvature(int j) const;
  /// Live rows and columns together.
  [[nodiscard]] int size() const { return size_; }

  /// visit(index, value) must not add entries.
  template <class Visit>
  void each_in_row(int i, Visit visit) {
    for (const int k : list(in_row_, i, rows_[i].count)) {
      if (entries_[k].value != 0) visit(entries_[k].column, entries_[k].value);
    }
  }
  template <class Visit>
  void each_in_column(int j, Visit visit) {
    for (const int k : list(in_column_, j, columns_[j].count)) {
      if (entries_[k].value != 0) visit(entries_[k].row, entries_[k].value);
    }
  }
  /// visit(row, column, value)
  template <class Visit>
  void each_entry(Visit visit) {
    context_.charge(static_cast<double>(entries_.size()));
    for (const Entry& entry : entries_) {
      if (entry.value != 0) visit(entry.row, entry.column, entry.value);
    }
  }
  [[nodiscard]] bool has_entry(int i, int j) { return find(i, j) >= 0; }

  /// The bound on side `sign` that row i, in which column j has the entry a, puts on that column.
  [[nodiscard]] double implied_bound(int i, int j, double a, int sign) const;

  void set_row_bounds(int i, Interval bounds);
  /// Adds to each bound its own amount, which may be infinite.
  void shift_row_bounds(int i, Interval amounts, double terms);
  void set_column_bounds(int j, Interval bounds);
  void add_to_cost(int j, double amount, double terms);
  void add_to_curvature(int j, double amount);
  void add_to_entry(int i, int j, double amount);
  void raise_row_growth(int i, double to) { rows_[i].growth = std::max(rows_[i].growth, to); }
  void raise_column_growth(int j, double to) {
    columns_[j].growth = std::max(columns_[j].growth, to);
  }
  void remove_row(int i);
  void remove_column(int j);

  /// What is left, and the numbers that its rows and columns have here.
  Model extract(std::vector<int>& kept_rows, std::vector<int>& kept_columns);

  Agenda changed_rows, changed_columns;

 private:
  std::span<int> list(ListPool<int>& lists, int k, int count);
  int find(int i, int j);
  void account(const Entry& entry, int times);
  void change(Entry& entry, double value);

  Context& context_;
  SparseView curvature_;
  std::vector<Row> rows_;
  std::vector<Column> columns_;
  std::vector<Entry> entries_;
  ListPool<int> in_row_, in_column_;  // places in entries_, with some removed ones among them
  int size_;
};

}  // namespace rip2alm
