#include "rip2alm/linalg/sparse.hpp"

#include <array>
#include <numeric>

#include "rip2alm/base/memory.hpp"

namespace rip2alm {
namespace {

constexpr int kRun = 8;  // entries: two vector registers, or a line of the cache

RIP2ALM_VECTORISED void scatter(SparseView a, int begin, int end, const double* x, double* out) {
  for (int j = begin; j < end; ++j) {
    if (x[j] != 0) a.add_column(j, x[j], out);
  }
}

RIP2ALM_VECTORISED void gather(SparseView a, int begin, int end, const double* y, double* out) {
  for (int j = begin; j < end; ++j) out[j] = a.dot(j, y);
}

RIP2ALM_VECTORISED void gather_scatter(SparseView a, int begin, int end, const double* weight,
                                       const double* v, double* out) {
  for (int j = begin; j < end; ++j) {
    if (weight[j] != 0) a.add_column(j, weight[j] * a.dot(j, v), out);
  }
}

/// Sorts entries into columns; for_all(put) calls put(row, col, value) for each, the same way
/// twice.
template <class ForAll>
Sparse bucket(int rows, int cols, ForAll for_all) {
  Sparse result(rows);
  result.start.assign(cols + 1, 0);
  for_all([&](int, int col, double) { ++result.start[col + 1]; });
  std::partial_sum(result.start.begin(), result.start.end(), result.start.begin());
  result.reserve(cols, result.start.back());
  result.index.resize(result.start.back());
  result.value.resize(result.start.back());
  std::vector<Offset> next = result.start;
  for_all([&](int row, int col, double value) {
    result.index[next[col]] = row;
    result.value[next[col]++] = value;
  });
  return result;
}

RIP2ALM_VECTORISED double dot_by_runs(const int* index, const double* value, int count,
                                      const double* v) {
  std::array<double, kRun> in_runs{};
  double even = 0;
  double odd = 0;
  int k = 0;
  for (; k + kRun <= count; k += kRun) {
    if (index[k + kRun - 1] - index[k] == kRun - 1) {
      const double* run = v + index[k];
#pragma omp simd
      for (int i = 0; i < kRun; ++i) in_runs[i] += value[k + i] * run[i];
      continue;
    }
    const auto term = [&](int i) { return value[k + i] * v[index[k + i]]; };
    even += (term(0) + term(2)) + (term(4) + term(6));
    odd += (term(1) + term(3)) + (term(5) + term(7));
  }
  for (; k < count; ++k) even += value[k] * v[index[k]];
  for (int i = 0; i < kRun / 2; ++i) odd += in_runs[i] + in_runs[i + kRun / 2];
  return even + odd;
}

RIP2ALM_VECTORISED SumAndTerms dense_dot_and_terms(const double* value, int count,
                                                   const double* v) {
  double sum = 0;
  double terms = 0;
#pragma omp simd reduction(+ : sum, terms)
  for (int k = 0; k < count; ++k) {
    sum += value[k] * v[k];
    terms += std::abs(value[k] * v[k]);
  }
  return {sum, terms};
}

RIP2ALM_VECTORISED void dense_add_and_terms(const double* value, int count, double factor,
                                            double* sums, double* terms) {
#pragma omp simd
  for (int k = 0; k < count; ++k) {
    sums[k] += value[k] * factor;
    terms[k] += std::abs(value[k] * factor);
  }
}

RIP2ALM_VECTORISED void add_by_runs(const int* index, const double* value, int count, double factor,
                                    double* v) {
  if (is_one_run(index, count)) {
    double* run = v + index[0];
#pragma omp simd
    for (int k = 0; k < count; ++k) run[k] += value[k] * factor;
    return;
  }
  int k = 0;
  for (; k + kRun <= count; k += kRun) {
    if (index[k + kRun - 1] - index[k] == kRun - 1) {
      double* run = v + index[k];
#pragma omp simd
      for (int i = 0; i < kRun; ++i) run[i] += value[k + i] * factor;
    } else {
      for (int i = k; i < k + kRun; ++i) v[index[i]] += value[i] * factor;
    }
  }
  for (; k < count; ++k) v[index[k]] += value[k] * factor;
}

}  // namespace

double long_dot(const int* index, const double* value, int count, const double* v) {
  return dot_by_runs(index, value, count, v);
}

SumAndTerms dot_and_terms_of_run(const double* value, int count, const double* v) {
  return dense_dot_and_terms(value, count, v);
}

void add_long(const int* index, const double* value, int count, double factor, double* v) {
  add_by_runs(index, value, count, factor, v);
}

void Sparse::reserve(Offset columns, Offset nonzeros) {
  reserve_large(start, columns + 1);
  reserve_large(index, nonzeros);
  reserve_large(value, nonzeros);
}

void Sparse::append(const SparseView& from, int j) {
  from.each(j, [&](int i, double a) { push(i, a); });
  close_column();
}

Sparse from_triplets(int rows, int cols, const std::vector<Triplet>& entries) {
  Sparse a = bucket(rows, cols, [&](auto put) {
    for (const Triplet& entry : entries) put(entry.row, entry.col, entry.value);
  });
  bool in_order = true;
  for (int j = 0; j < cols && in_order; ++j) {
    const std::span indices(a.index.begin() + a.start[j], a.index.begin() + a.start[j + 1]);
    in_order = std::ranges::adjacent_find(indices, std::greater_equal()) == indices.end();
  }
  if (in_order) return a;
  std::vector<std::pair<int, double>> column;
  Offset read = 0;
  Offset kept = 0;
  for (int j = 0; j < cols; ++j) {
    column.resize(a.start[j + 1] - read);
    for (auto& [i, value] : column) {
      i = a.index[read];
      value = a.value[read++];
    }
    std::ranges::sort(column, {}, [](const auto& entry) { return entry.first; });
    for (const auto& [i, value] : column) {
      if (kept > a.start[j] && a.index[kept - 1] == i) {
        a.value[kept - 1] += value;
      } else {
        a.index[kept] = i;
        a.value[kept++] = value;
      }
    }
    a.start[j + 1] = kept;
  }
  a.index.resize(kept);
  a.value.resize(kept);
  return a;
}

Sparse transpose(const SparseView& a) {
  return bucket(a.cols, a.rows, [&](auto put) {
    for (int j = 0; j < a.cols; ++j) a.each(j, [&](int i, double value) { put(j, i, value); });
  });
}

Sparse add(const SparseView& a, double factor, const SparseView& b) {
  Sparse sum(std::max(a.rows, b.rows));
  sum.reserve(std::max(a.cols, b.cols), a.nonzeros() + b.nonzeros());
  for (int j = 0; j < std::max(a.cols, b.cols); ++j) {
    Offset k = j < a.cols ? a.start[j] : 0;
    const Offset end = j < a.cols ? a.start[j + 1] : 0;
    if (j < b.cols) {
      b.each(j, [&](int i, double value) {
        for (; k < end && a.index[k] < i; ++k) sum.push(a.index[k], a.value[k]);
        sum.push(i, factor * value + (k < end && a.index[k] == i ? a.value[k++] : 0.0));
      });
    }
    for (; k < end; ++k) sum.push(a.index[k], a.value[k]);
    sum.close_column();
  }
  return sum;
}

Sparse stacked(const SparseView& a, const SparseView& b) {
  Sparse both(a.rows + b.rows);
  both.reserve(a.cols, a.nonzeros() + b.nonzeros());
  for (int j = 0; j < a.cols; ++j) {
    a.each(j, [&](int i, double value) { both.push(i, value); });
    b.each(j, [&](int i, double value) { both.push(a.rows + i, value); });
    both.close_column();
  }
  return both;
}

Sparse diagonal_matrix(const Vec& diagonal) {
  Sparse entries(length(diagonal));
  for (int j = 0; j < diagonal.size(); ++j) {
    entries.push(j, diagonal[j]);
    entries.close_column();
  }
  return entries;
}

Sparse submatrix(const SparseView& a, int rows, const std::vector<int>& new_row,
                 const std::vector<int>& columns) {
  Sparse result(rows);
  Offset nonzeros = 0;
  for (const int j : columns) nonzeros += a.count(j);
  result.reserve(length(columns), nonzeros);
  for (const int j : columns) {
    a.each(j, [&](int i, double value) {
      if (new_row[i] >= 0 && value != 0) result.push(new_row[i], value);
    });
    result.close_column();
  }
  return result;
}

Sparse scaled(const SparseView& a, const Vec& left, const Vec& right) {
  Sparse result(a.rows);
  if (a.cols == 0) return result;
  result.reserve(a.cols, a.nonzeros());
  result.start.assign(a.start, a.start + a.cols + 1);
  result.index.assign(a.index, a.index + a.nonzeros());
  result.value.assign(a.value, a.value + a.nonzeros());
  for (int j = 0; j < a.cols; ++j) {
    for (Offset k = a.start[j]; k < a.start[j + 1]; ++k)
      result.value[k] = left[a.index[k]] * a.value[k] * right[j];
  }
  return result;
}

Vec diagonal_of(const SparseView& a, int size) {
  Vec diagonal = Vec::Zero(size);
  for (int j = 0; j < a.cols; ++j) {
    const int* end = a.index + a.start[j + 1];
    const int* at = std::lower_bound(a.index + a.start[j], end, j);
    if (at != end && *at == j) diagonal[j] = a.value[at - a.index];
  }
  return diagonal;
}

bool is_diagonal(const SparseView& a) {
  for (int j = 0; j < a.cols; ++j) {
    for (Offset k = a.start[j]; k < a.start[j + 1]; ++k) {
      if (a.index[k] != j && a.value[k] != 0) return false;
    }
  }
  return true;
}

bool is_symmetric(const SparseView& a) {
  if (a.cols == 0) return true;
  std::vector<Offset> next(a.start, a.start + a.cols);
  for (int j = 0; j < a.cols; ++j) {
    for (Offset k = a.start[j]; k < a.start[j + 1]; ++k) {
      const int i = a.index[k];
      const Offset mirror = next[i]++;
      if (mirror == a.start[i + 1] || a.index[mirror] != j || a.value[mirror] != a.value[k]) {
        return false;
      }
    }
  }
  return true;
}

void add_product(const SparseView& a, const Vec& x, Vec& out, Context& context) {
  sum_over_columns(a, out, context, [&](int begin, int end, double* sums) {
    scatter(a, begin, end, x.data(), sums);
  });
}

Vec product_and_terms(const SparseView& a, const Vec& x, Context& context) {
  Vec sums = Vec::Zero(Offset{2} * a.rows);
  sum_over_columns(a, sums, context, [&](int begin, int end, double* out) {
    for (int j = begin; j < end; ++j) {
      if (x[j] == 0) continue;
      if (a.is_long_run(j)) {
        double* first = out + a.index[a.start[j]];
        dense_add_and_terms(a.value + a.start[j], a.count(j), x[j], first, first + a.rows);
        continue;
      }
      a.each(j, [&, xj = x[j]](int i, double value) {
        out[i] += value * xj;
        out[a.rows + i] += std::abs(value * xj);
      });
    }
  });
  return sums;
}

void transposed_product(const SparseView& a, const Vec& y, Vec& out, Context& context) {
  out.resize(a.cols);
  split_columns(a, context.pieces_for(a.sweep_work()), context,
                [&](int, int begin, int end) { gather(a, begin, end, y.data(), out.data()); });
}

void add_normal_product(const SparseView& a, const Vec& weight, const Vec& v, Vec& out,
                        Context& context) {
  context.charge_split(a.sweep_work() / 2);
  sum_over_columns(a, out, context, [&](int begin, int end, double* sums) {
    gather_scatter(a, begin, end, weight.data(), v.data(), sums);
  });
}

}  // namespace rip2alm
