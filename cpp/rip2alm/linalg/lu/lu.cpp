// Rows and columns with one entry go first: they need no arithmetic, and are most of an LP basis.
// In what remains, the kernel, each pivot is the entry with the least (row count − 1)(column count
// − 1) among a few that are not small in their column (Markowitz; Suhl and Suhl).
#include "rip2alm/linalg/lu/lu.hpp"

#include "rip2alm/linalg/lu/lists.hpp"

namespace rip2alm {
namespace {

constexpr double kPivotThreshold = 0.1;  // of the column's largest entry, which bounds the growth
constexpr int kLinesSearched = 4;        // a longer search seldom finds less fill
constexpr double kSingletonSweeps = 20;  // the work of copying the matrix by rows and peeling it
constexpr double kWorkPerLine = 80;      // filing a row or column anew
constexpr double kWorkPerUpdate = 4;     // an entry is searched, changed and compared

/// What is left of an entry, against its size before the update, when it has cancelled.
template <class Real>
constexpr double kCancelled = std::is_same_v<Real, double> ? 8 * kEpsilon : square(8 * kEpsilon);

template <class Real>
class LuElimination {
  using Entry = LuFactors<Real>::Entry;

 public:
  LuElimination(const SparseView& a, double rank_tolerance, Context& context)
      : a_(a),
        rank_tolerance_(rank_tolerance),
        context_(context),
        row_count_(a.rows),
        column_count_(a.cols),
        largest_(a.cols),
        negligible_(a.cols),
        columns_(a.cols),
        rows_(a.rows),
        column_buckets_(a.cols, a.rows),
        row_buckets_(a.rows, a.cols),
        place_(a.rows, -1) {
    out_.rows = a.rows;
    out_.pivots.reserve(std::min(a.rows, a.cols));
    out_.upper.reserve(a.nonzeros());
  }

  LuFactors<Real> run() {
    context_.charge(kSingletonSweeps * a_.sweep_work());
    peel_singletons();
    load_kernel();
    while (!column_buckets_.empty()) {
      context_.poll();
      const auto [row, column] = choose_pivot();
      eliminate(row, column);
    }
    return std::move(out_);
  }

 private:
  static double size_of(const Entry& entry) { return std::abs(rounded(entry.value)); }

  void close_pivot(int row, int column, const Real& value) {
    out_.pivots.push_back({row, column, value, std::ssize(out_.lower), std::ssize(out_.upper)});
  }

  /// A row or column whose count is 0 is done with.
  void peel_singletons() {
    const Sparse transposed = transpose(a_);
    const SparseView by_row = transposed.view();
    std::vector<int> queue;  // columns, and rows as −1 − i
    for (int j = 0; j < a_.cols; ++j) {
      a_.each(j, [&](int, double value) { largest_[j] = std::max(largest_[j], std::abs(value)); });
      negligible_[j] = rank_tolerance_ * largest_[j];
      column_count_[j] = a_.count(j);
      if (column_count_[j] == 1) queue.push_back(j);
    }
    for (int i = 0; i < a_.rows; ++i) {
      row_count_[i] = by_row.count(i);
      if (row_count_[i] == 1) queue.push_back(-1 - i);
    }
    for (std::size_t next = 0; next < queue.size(); ++next) {
      const bool is_row = queue[next] < 0;
      int row = -1 - queue[next];
      int column = queue[next];
      if ((is_row ? row_count_[row] : column_count_[column]) != 1) continue;
      double pivot = 0;
      (is_row ? by_row : a_).each(is_row ? row : column, [&](int other, double value) {
        if ((is_row ? column_count_ : row_count_)[other] == 0) return;
        (is_row ? column : row) = other;
        pivot = value;
      });
      // Where the rank is in question, the column may have a better row.
      const bool choosy = is_row && rank_tolerance_ > 0;
      if (std::abs(pivot) <= (choosy ? kPivotThreshold * largest_[column] : negligible_[column]))
        continue;
      row_count_[row] = column_count_[column] = 0;
      a_.each(column, [&](int i, double value) {
        if (row_count_[i] == 0) return;
        out_.lower.push_back({i, Real(value) / Real(pivot)});
        if (--row_count_[i] == 1) queue.push_back(-1 - i);
      });
      by_row.each(row, [&](int j, double value) {
        if (column_count_[j] == 0) return;
        out_.upper.push_back({j, value});
        if (--column_count_[j] == 1) queue.push_back(j);
      });
      close_pivot(row, column, pivot);
    }
  }

  void load_kernel() {
    for (int i = 0; i < a_.rows; ++i) rows_.reserve(i, row_count_[i]);
    for (int j = 0; j < a_.cols; ++j) {
      if (column_count_[j] == 0) continue;
      columns_.reserve(j, column_count_[j]);
      a_.each(j, [&](int i, double value) {
        if (row_count_[i] == 0) return;
        columns_.push(j, {i, value});
        rows_.push(i, j);
      });
      file_column(j);
    }
    for (int i = 0; i < a_.rows; ++i) row_buckets_.file(i, rows_.size(i));
  }

  void erase_from_row(int i, int j) {
    const std::span<int> row = rows_[i];
    rows_.erase(i, std::ranges::find(row, j) - row.begin());
  }

  /// A column of which too little is left leaves the kernel.
  void file_column(int j) {
    largest_[j] = 0;
    for (const Entry& entry : columns_[j]) largest_[j] = std::max(largest_[j], size_of(entry));
    if (!(largest_[j] > negligible_[j])) {
      for (const Entry& entry : columns_[j]) {
        erase_from_row(entry.index, j);
        row_buckets_.file(entry.index, rows_.size(entry.index));
      }
      columns_.clear(j);
    }
    column_buckets_.file(j, columns_.size(j));
  }

  Entry& find(int i, int j) { return *std::ranges::find(columns_[j], i, &Entry::index); }

  std::pair<int, int> choose_pivot() {
    std::pair<int, int> best{-1, -1};
    double least = kInf;
    // Returns false for an entry that is too small. Of equal counts, the larger entry wins.
    const auto consider = [&](const Entry& entry, int j) {
      const double share = size_of(entry) / largest_[j];
      if (share < kPivotThreshold) return false;
      const double merit = (rows_.size(entry.index) - 1.0) * (columns_.size(j) - 1) - share / 2;
      if (merit < least) best = {entry.index, j};
      least = std::min(least, merit);
      return true;
    };
    for (int count = 1, searched = 0;; ++count) {
      const auto enough = [&] { return searched >= kLinesSearched || least <= square(count - 1); };
      for (int j = column_buckets_.first(count); j >= 0 && !enough(); j = column_buckets_.next(j)) {
        for (const Entry& entry : columns_[j]) consider(entry, j);
        ++searched;
      }
      for (int i = row_buckets_.first(count); i >= 0 && !enough();) {
        bool usable = false;
        for (const int j : rows_[i]) usable = consider(find(i, j), j) || usable;
        const int next = row_buckets_.next(i);
        if (!usable) row_buckets_.file(i, 0);  // until it changes
        searched += usable ? 1 : 0;
        i = next;
      }
      if (enough()) return best;
    }
  }

  void eliminate(int row, int column) {
    const Real pivot = find(row, column).value;
    const Offset lower_begin = std::ssize(out_.lower);
    const Offset upper_begin = std::ssize(out_.upper);
    for (const auto& [i, value] : columns_[column]) {
      erase_from_row(i, column);
      if (i == row) continue;
      place_[i] = static_cast<int>(std::ssize(out_.lower) - lower_begin);
      out_.lower.push_back({i, value / pivot});
    }
    columns_.clear(column);
    column_buckets_.file(column, 0);
    for (const int j : rows_[row]) {
      Entry& entry = find(row, j);
      out_.upper.push_back({j, entry.value});
      columns_.erase(j, &entry - columns_[j].data());
    }
    rows_.clear(row);
    row_buckets_.file(row, 0);
    close_pivot(row, column, pivot);

    const auto multiples = std::span<const Entry>(out_.lower).subspan(lower_begin);
    met_.assign(multiples.size(), -1);
    for (const Entry& entry : std::span(out_.upper).subspan(upper_begin)) {
      update_column(entry.index, entry.value, multiples);
      file_column(entry.index);
    }
    for (const auto& [i, multiple] : multiples) {
      place_[i] = -1;
      row_buckets_.file(i, rows_.size(i));
      context_.charge(kWorkPerLine + rows_.size(i));
    }
  }

  /// Column j −= factor · multiples.
  void update_column(int j, const Real& factor, std::span<const Entry> multiples) {
    context_.charge(kWorkPerLine + kWorkPerUpdate * (columns_.size(j) + length(multiples)));
    const std::span<Entry> column = columns_[j];
    int missing = length(multiples);
    for (int k = length(column) - 1; k >= 0; --k) {
      Entry& entry = column[k];
      const int place = place_[entry.index];
      if (place < 0) continue;
      met_[place] = j;
      --missing;
      const double before = size_of(entry);
      entry.value -= factor * multiples[place].value;
      if (size_of(entry) <= kCancelled<Real> * before) {
        erase_from_row(entry.index, j);
        columns_.erase(j, k);
      }
    }
    for (int place = 0; missing > 0; ++place) {
      if (met_[place] == j) continue;
      columns_.push(j, {multiples[place].index, -(factor * multiples[place].value)});
      rows_.push(multiples[place].index, j);
      --missing;
    }
  }

  SparseView a_;
  double rank_tolerance_;
  Context& context_;
  LuFactors<Real> out_;
  std::vector<int> row_count_, column_count_;  // while singletons are peeled
  std::vector<double> largest_, negligible_;   // by column
  ListPool<Entry> columns_;                    // the kernel
  ListPool<int> rows_;                         // its pattern
  CountBuckets column_buckets_, row_buckets_;
  std::vector<int> place_;  // by row: its place among the pivot's multiples, or −1
  std::vector<int> met_;    // by that place: the last column that had an entry there
};

}  // namespace

template <class Real>
LuFactors<Real> factor_lu(const SparseView& a, double rank_tolerance, Context& context) {
  return LuElimination<Real>(a, rank_tolerance, context).run();
}

template LuFactors<double> factor_lu(const SparseView&, double, Context&);
template LuFactors<DoubleDouble> factor_lu(const SparseView&, double, Context&);

}  // namespace rip2alm
