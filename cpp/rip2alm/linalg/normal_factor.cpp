#include "rip2alm/linalg/normal_factor.hpp"

#include <utility>

#include "rip2alm/base/memory.hpp"
#include "rip2alm/linalg/kernels.hpp"
#include "rip2alm/linalg/ldl/amalgamation.hpp"

namespace rip2alm {
namespace {

constexpr int kGramBatch = 256;     // columns: enough for dsyrk to run at full speed
constexpr double kSetUpSweeps = 8;  // the planned columns are copied and transposed twice
constexpr double kSetUpSolves = 3;  // laying out L, against a solve with it

/// Adds w aaᵀ for the short columns, in the columns [first, last) of `full`.
RIP2ALM_VECTORISED void add_outer_products(const NormalMatrix& h, std::span<const int> columns,
                                           int first, int last, Dense& full) {
  const SparseView a = h.columns;
  for (const int j : columns) {
    const Offset end = a.start[j + 1];
    for (Offset p = a.start[j]; p < end && a.index[p] < last; ++p) {
      if (a.index[p] < first) continue;
      const double factor = h.weight[j] * a.value[p];
      double* __restrict out = &full.coeffRef(0, a.index[p]);
      for (Offset q = p; q < end; ++q) out[a.index[q]] += factor * a.value[q];
    }
  }
}

void add_short_columns(const NormalMatrix& h, const std::vector<int>& columns, Dense& full,
                       Context& context) {
  constexpr int kBetweenPolls = 65536;  // columns: some milliseconds
  const int m = h.size();
  for (int begin = 0; begin < length(columns); begin += kBetweenPolls) {
    context.poll();
    const auto batch =
        std::span(columns).subspan(begin, std::min(kBetweenPolls, length(columns) - begin));
    double work = 0;
    for (const int j : batch) work += square(h.columns.count(j)) / 2;
    const int parts = context.parts_for(work / 2);
    const auto cut = [&](int part) {  // equal areas of the triangle
      return static_cast<int>(m * (1 - std::sqrt(1 - static_cast<double>(part) / parts)));
    };
    context.run(parts,
                [&](int part) { add_outer_products(h, batch, cut(part), cut(part + 1), full); });
  }
}

void add_long_columns(const NormalMatrix& h, const std::vector<int>& columns, double sign,
                      Dense& full, Context& context) {
  const int m = h.size();
  for (int begin = 0; begin < length(columns); begin += kGramBatch) {
    context.poll();
    Dense batch = Dense::Zero(m, std::min(kGramBatch, length(columns) - begin));
    for (int k = 0; k < batch.cols(); ++k) {
      const int j = columns[begin + k];
      h.columns.add_column(j, std::sqrt(sign * h.weight[j]), &batch(0, k));
    }
    add_gram(sign, block(batch.data(), m, batch.cols(), m), block(full.data(), m, m, m));
  }
}

}  // namespace

void add_to_dense(const NormalMatrix& h, Dense& full, Context& context) {
  full.diagonal() += h.diagonal;
  for (int j = 0; j < h.base.cols; ++j) h.base.add_column(j, 1, &full(0, j));
  std::vector<int> short_ones;
  std::vector<int> added;
  std::vector<int> subtracted;
  for (const int j : h.active_columns()) {
    if (!is_dense_column(h.columns.count(j), h.size())) {
      short_ones.push_back(j);
    } else {
      (h.weight[j] > 0 ? added : subtracted).push_back(j);
    }
  }
  add_short_columns(h, short_ones, full, context);
  add_long_columns(h, added, 1, full, context);
  add_long_columns(h, subtracted, -1, full, context);
}

DenseFactor::DenseFactor(int size, Context& context)
    : ldl_(supernodal_ldl({}, dense_elimination(size), context)) {}

int DenseFactor::factor(const Dense& full, Context& context) {
  return ldl_->factor(
      [&](int j, double* column) { std::copy_n(&full(j, j), full.rows() - j, column + j); },
      context);
}

NormalFactor::NormalFactor(const NormalMatrix& h, FactorPlan plan, Context& context)
    : plan_(std::move(plan)) {
  if (plan_.dense) {
    dense_.emplace(h.size(), context);
    return;
  }
  Elimination& e = plan_.elimination;
  if (e.prefers_supernodes()) amalgamate(e);
  ldl_ = e.prefers_supernodes() ? supernodal_ldl(plan_.graph, e, context)
                                : simplicial_ldl(plan_.graph, e);
  plan_.graph = {};
  permuted_ = large_vector(e.size());
  std::vector<Triplet> by_first_row;  // in that order, assembly finds the columns in the cache
  for (const int j : plan_.folded) {
    int first = e.size() - 1;
    h.columns.each(j, [&](int i, double) { first = std::min(first, e.position[i]); });
    by_first_row.push_back({j, first, 1});
  }
  const std::vector<int> folded = from_triplets(h.columns.cols, e.size(), by_first_row).index;
  source_ = plan_.border;
  source_.insert(source_.end(), folded.begin(), folded.end());
  Sparse places(e.size());  // in the stead of the values, which `factor` fetches each time
  for (const int j : source_) {
    int place = 0;
    h.columns.each(j, [&](int i, double) { places.push(e.position[i], place++); });
    places.close_column();
  }
  Sparse by_row = transpose(std::exchange(places, {}).view());
  planned_ = transpose(by_row.view());
  place_.assign(planned_.value.begin(), planned_.value.end());
  std::vector<int> seen(source_.size(), 0);
  reserve_large(uses_, std::ssize(by_row.index));
  for (const int k : by_row.index) uses_.push_back({k, seen[k]++});
  use_start_ = std::move(by_row.start);
  context.charge(kSetUpSweeps * planned_.view().sweep_work() + kSetUpSolves * e.solve_work());
}

void NormalFactor::load_column(const NormalMatrix& h, int j, double* column) const {
  const Elimination& e = plan_.elimination;
  const SparseView a = planned_.view();
  const int m = h.size();
  const int node = e.order[j];
  if (node >= m) {
    const double weight = weight_[node - m];
    column[j] = weight == 0 ? -1 : -1 / weight;
    for (Offset p = a.start[node - m + 1] - 1;
         weight != 0 && p >= a.start[node - m] && a.index[p] > j; --p) {
      column[a.index[p]] = a.value[p];
    }
    return;
  }
  column[j] = h.diagonal[node];
  if (h.base.cols > 0) {
    h.base.each(node, [&](int i, double value) {
      if (e.position[i] >= j) column[e.position[i]] += value;
    });
  }
  const int border = length(plan_.border);
  for (Offset u = use_start_[j]; u < use_start_[j + 1]; ++u) {
    const auto [k, skip] = uses_[u];
    if (weight_[k] == 0) continue;
    const Offset at = a.start[k] + skip;
    if (k >= border) {
      const double factor = weight_[k] * a.value[at];
      for (Offset p = at, end = a.start[k + 1]; p < end; ++p) {
        column[a.index[p]] += factor * a.value[p];
      }
    } else if (e.position[m + k] > j) {
      column[e.position[m + k]] = a.value[at];
    }
  }
}

int NormalFactor::factor(const NormalMatrix& h, Context& context) {
  context.charge(plan_.factor_work(), plan_.factor_work() * serial_shares().factor);
  if (dense_) {
    full_.resize(h.size(), h.size());
    full_.triangularView<Eigen::Lower>().setZero();
    add_to_dense(h, full_, context);
    return dense_->factor(full_, context);
  }
  weight_.resize(source_.size());
  context.split(context.pieces_for(planned_.view().sweep_work()), length(source_),
                [&](int, int begin, int end) {
                  for (int k = begin; k < end; ++k) {
                    weight_[k] = h.weight[source_[k]];
                    if (weight_[k] == 0) continue;
                    const double* values = h.columns.value + h.columns.start[source_[k]];
                    for (Offset p = planned_.start[k]; p < planned_.start[k + 1]; ++p)
                      planned_.value[p] = values[place_[p]];
                  }
                });
  return ldl_->factor([&](int j, double* column) { load_column(h, j, column); }, context);
}

void NormalFactor::solve(Vec& v, Context& context) const {
  const Elimination& e = plan_.elimination;
  context.charge(e.solve_work(), e.solve_work() * serial_shares().solve);
  if (dense_) {
    dense_->solve(v, context);
    return;
  }
  const int given = length(v);
  context.split(context.pieces_for(e.size()), e.size(), [&](int, int begin, int end) {
    for (int k = begin; k < end; ++k) permuted_[k] = e.order[k] < given ? v[e.order[k]] : 0;
  });
  ldl_->solve(permuted_, context);
  context.split(context.pieces_for(given), given, [&](int, int begin, int end) {
    for (int i = begin; i < end; ++i) v[i] = permuted_[e.position[i]];
  });
}

}  // namespace rip2alm
