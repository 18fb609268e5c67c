#include "rip2alm/linalg/normal_factor.hpp"

#include <utility>

#include "rip2alm/base/memory.hpp"
#include "rip2alm/linalg/kernels.hpp"
#include "rip2alm/linalg/ldl/amalgamation.hpp"

namespace rip2alm {
namespace {

constexpr int kGramBatch = 256;       // columns: enough for dsyrk to run at full speed
constexpr int kLargestCorner = 2048;  // 32 MB; it is held beside the factor
constexpr double kCornerPasses = 8;   // clearing and adding it cost so many products an entry
constexpr double kSetUpSweeps = 8;    // the planned columns are copied and transposed twice
constexpr double kSetUpSolves = 3;    // laying out L, against a solve with it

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

/// `full` stands for the last rows of a, and the weights have the given sign.
void add_long_columns(const SparseView& a, const double* weight, const std::vector<int>& columns,
                      double sign, Dense& full, Context& context) {
  const int m = static_cast<int>(full.rows());
  const int first = a.rows - m;
  for (int begin = 0; begin < length(columns); begin += kGramBatch) {
    context.poll();
    Dense batch = Dense::Zero(m, std::min(kGramBatch, length(columns) - begin));
    for (int k = 0; k < batch.cols(); ++k) {
      const int j = columns[begin + k];
      const double root = std::sqrt(sign * weight[j]);
      Offset p = a.start[j];
      while (a.index[p] < first) ++p;
      for (; p < a.start[j + 1]; ++p) batch(a.index[p] - first, k) = root * a.value[p];
    }
    add_gram(sign, block(batch.data(), m, batch.cols(), m), block(full.data(), m, m, m));
  }
}

void add_long_columns(const SparseView& a, const double* weight, const std::vector<int>& columns,
                      Dense& full, Context& context) {
  for (const double sign : {1.0, -1.0}) {
    std::vector<int> alike;
    std::ranges::copy_if(columns, std::back_inserter(alike),
                         [&](int j) { return sign * weight[j] > 0; });
    add_long_columns(a, weight, alike, sign, full, context);
  }
}

}  // namespace

void add_to_dense(const NormalMatrix& h, Dense& full, Context& context) {
  full.diagonal() += h.diagonal;
  for (int j = 0; j < h.base.cols; ++j) h.base.add_column(j, 1, &full(0, j));
  std::vector<int> short_ones;
  std::vector<int> long_ones;
  for (const int j : h.active_columns())
    (is_dense_column(h.columns.count(j), h.size()) ? long_ones : short_ones).push_back(j);
  add_short_columns(h, short_ones, full, context);
  add_long_columns(h.columns, h.weight.data(), long_ones, full, context);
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
                                : std::unique_ptr<Ldl>(simplicial_ldl(plan_.graph, e));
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
  find_corner();
  std::vector<char> by_products(source_.size(), 0);
  for (const int k : dense_in_corner_) by_products[k] = 1;
  std::vector<int> seen(source_.size(), 0);
  reserve_large(uses_, std::ssize(by_row.index));
  use_start_.assign(e.size() + 1, 0);
  for (int i = 0; i < e.size(); ++i) {
    by_row.view().each(i, [&](int k, double) {
      if (i < corner_ || by_products[k] == 0) uses_.push_back({k, seen[k]++});
    });
    use_start_[i + 1] = std::ssize(uses_);
  }
  context.charge(kSetUpSweeps * planned_.view().sweep_work() + kSetUpSolves * e.solve_work());
}

void NormalFactor::find_corner() {
  const Elimination& e = plan_.elimination;
  int size = 0;
  while (size < std::min(e.size(), kLargestCorner) && e.below[e.size() - 1 - size] == size) ++size;
  corner_ = e.size() - size;
  double products = 0;
  for (int k = length(plan_.border); k < planned_.cols(); ++k) {
    const int* end = planned_.index.data() + planned_.start[k + 1];
    const auto count =
        static_cast<int>(end - std::lower_bound(end - planned_.view().count(k), end, corner_));
    if (!is_dense_column(count, size)) continue;
    dense_in_corner_.push_back(k);
    products += square(count);
  }
  if (products > kCornerPasses * square(size)) return;
  dense_in_corner_.clear();
  corner_ = e.size();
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
  for (int i = j; j >= corner_ && i < e.size(); ++i) column[i] += full_(i - corner_, j - corner_);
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
  full_.setZero(planned_.rows - corner_, planned_.rows - corner_);
  add_long_columns(planned_.view(), weight_.data(), dense_in_corner_, full_, context);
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
