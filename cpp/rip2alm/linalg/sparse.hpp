// Compressed sparse columns, and the sweeps over them.
#pragma once

#include "rip2alm/base/context.hpp"
#include "rip2alm/base/types.hpp"

namespace rip2alm {

/// A sum, and that of the magnitudes of its terms, against which its rounding is judged.
struct SumAndTerms {
  double sum = 0;
  double terms = 0;

  void add(double term) {
    sum += term;
    terms += std::abs(term);
  }
};

/// From this length on, a column is searched for runs of consecutive rows, as a dense block has.
inline constexpr int kLongColumn = 24;
double long_dot(const int* index, const double* value, int count, const double* v);
void add_long(const int* index, const double* value, int count, double factor, double* v);
/// A dense column is a single run, and its indices need not be read.
inline bool is_one_run(const int* index, int count) {
  return index[count - 1] - index[0] == count - 1;
}
SumAndTerms dot_and_terms_of_run(const double* value, int count, const double* v);

/// Borrowed columns. Row indices rise within a column.
struct SparseView {
  int rows = 0;
  int cols = 0;
  const Offset* start = nullptr;
  const int* index = nullptr;
  const double* value = nullptr;

  [[nodiscard]] Offset nonzeros() const { return cols == 0 ? 0 : start[cols]; }
  [[nodiscard]] int count(int j) const { return static_cast<int>(start[j + 1] - start[j]); }
  [[nodiscard]] bool is_long_run(int j) const {
    return count(j) >= kLongColumn && is_one_run(index + start[j], count(j));
  }
  /// The work of one pass over the matrix.
  [[nodiscard]] double sweep_work() const { return static_cast<double>(nonzeros()) + 2.0 * cols; }

  template <class Visit>
  void each(int j, Visit visit) const {
    for (Offset k = start[j], end = start[j + 1]; k < end; ++k) visit(index[k], value[k]);
  }
  [[nodiscard]] double dot(int j, const double* v) const {
    if (count(j) >= kLongColumn) return long_dot(index + start[j], value + start[j], count(j), v);
    double sum = 0;
    each(j, [&](int i, double a) { sum += a * v[i]; });
    return sum;
  }
  /// `first` + the column · v.
  [[nodiscard]] SumAndTerms dot_and_terms(int j, const double* v, double first = 0) const {
    SumAndTerms all;
    if (is_long_run(j)) {
      all = dot_and_terms_of_run(value + start[j], count(j), v + index[start[j]]);
      all.add(first);
    } else {
      all.add(first);
      each(j, [&](int i, double a) { all.add(a * v[i]); });
    }
    return all;
  }
  void add_column(int j, double factor, double* v) const {
    if (count(j) >= kLongColumn) {
      add_long(index + start[j], value + start[j], count(j), factor, v);
    } else {
      each(j, [&](int i, double a) { v[i] += a * factor; });
    }
  }
};

/// Owned columns, built one entry at a time with push and close_column.
struct Sparse {
  int rows = 0;
  std::vector<Offset> start{0};
  std::vector<int> index;
  std::vector<double> value;

  Sparse() = default;
  explicit Sparse(int row_count) : rows(row_count) {}

  [[nodiscard]] int cols() const { return length(start) - 1; }
  [[nodiscard]] SparseView view() const {
    return {rows, cols(), start.data(), index.data(), value.data()};
  }
  void reserve(Offset columns, Offset nonzeros);
  void push(int row, double entry) {
    index.push_back(row);
    value.push_back(entry);
  }
  void close_column() { start.push_back(static_cast<Offset>(index.size())); }
  void append(const SparseView& from, int j);
  bool operator==(const Sparse&) const = default;
};

struct Triplet {
  int row;
  int col;
  double value;
};

/// Entries at the same place are summed.
Sparse from_triplets(int rows, int cols, const std::vector<Triplet>& entries);
Sparse transpose(const SparseView& a);
/// a + factor · b; a matrix with no columns stands for zero.
Sparse add(const SparseView& a, double factor, const SparseView& b);
Sparse diagonal_matrix(const Vec& diagonal);
/// The given columns, with row i moved to new_row[i], or dropped where that is negative.
Sparse submatrix(const SparseView& a, int rows, const std::vector<int>& new_row,
                 const std::vector<int>& columns);
/// a above b. They have equally many columns.
Sparse stacked(const SparseView& a, const SparseView& b);
/// diag(left) · a · diag(right)
Sparse scaled(const SparseView& a, const Vec& left, const Vec& right);
Vec diagonal_of(const SparseView& a, int size);
bool is_diagonal(const SparseView& a);
/// Exactly, in pattern and values.
bool is_symmetric(const SparseView& a);

/// out += a · x, skipping the zeros of x.
void add_product(const SparseView& a, const Vec& x, Vec& out, Context& context);
/// a · x followed by |a| · |x|.
Vec product_and_terms(const SparseView& a, const Vec& x, Context& context);
/// out = aᵀ · y
void transposed_product(const SparseView& a, const Vec& y, Vec& out, Context& context);
/// out += a · diag(weight) · aᵀ · v in one pass, skipping the zeros of weight.
void add_normal_product(const SparseView& a, const Vec& weight, const Vec& v, Vec& out,
                        Context& context);

/// Runs job(part, begin, end) on slices of the columns that hold equal work.
template <class Job>
void split_columns(const SparseView& a, int parts, Context& context, Job job) {
  context.charge(a.sweep_work(), parts == 1 ? a.sweep_work() : 0);
  if (parts == 1) {
    job(0, 0, a.cols);
    return;
  }
  const auto cut = [&](int part) {
    const double goal = a.sweep_work() * part / parts;
    const auto before = [&](const Offset& at) {
      return static_cast<double>(at + 2 * (&at - a.start)) < goal;
    };
    if (part == parts) return a.cols;
    return static_cast<int>(std::partition_point(a.start, a.start + a.cols, before) - a.start);
  };
  context.run(parts, [&](int part) { job(part, cut(part), cut(part + 1)); });
}

/// Runs job(begin, end) on slices of the columns, and returns what each returned, in order.
template <class Job>
auto map_columns(const SparseView& a, Context& context, Job job) {
  std::vector<decltype(job(0, 0))> results(context.parts_for(a.sweep_work()));
  split_columns(a, length(results), context,
                [&](int part, int begin, int end) { results[part] = job(begin, end); });
  return results;
}

/// Every sum over columns goes through here: job(begin, end, sums) adds its columns' terms, and
/// the parts are added to `out` in a fixed order, so that results repeat. Returns what each job
/// returned, in order.
template <class Job>
auto map_sum_over_columns(const SparseView& a, Vec& out, Context& context, Job job) {
  // Each part clears and adds up a vector of its own, which must not outweigh its columns.
  const auto size = static_cast<double>(out.size());
  const int parts = std::min(context.parts_for(a.sweep_work() - size),
                             2 + static_cast<int>(a.sweep_work() / (size + 1)));
  std::vector<decltype(job(0, 0, nullptr))> results(parts);
  const std::span<Vec> partial = context.scratch(parts - 1, out.size());
  split_columns(a, parts, context, [&](int part, int begin, int end) {
    if (part > 0) partial[part - 1].head(out.size()).setZero();
    results[part] = job(begin, end, part == 0 ? out.data() : partial[part - 1].data());
  });
  if (parts == 1) return results;
  context.over_slices(out.size(), [&](auto rows) {
    for (const Vec& sums : partial) out(rows) += sums(rows);
  });
  return results;
}

template <class Job>
void sum_over_columns(const SparseView& a, Vec& out, Context& context, Job job) {
  map_sum_over_columns(a, out, context, [&](int begin, int end, double* sums) {
    job(begin, end, sums);
    return 0;
  });
}

/// Whether there are so many columns for each row that most will be idle at the optimum: a working
/// set then holds about this many. With the arguments exchanged, whether a problem is tall.
inline bool is_wide(Offset columns, Offset rows) {
  constexpr int kColumnsPerRow = 12;
  return columns / kColumnsPerRow > rows;
}

}  // namespace rip2alm
