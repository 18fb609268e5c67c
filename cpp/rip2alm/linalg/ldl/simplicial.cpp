// Left-looking LDLᵀ one column at a time, for factors with little fill. The last rows are often
// nearly full, and looking left from them would jump all over the factor: each earlier column adds
// its update to a small dense block instead, which stays in cache. Below that block, the subtrees
// of the elimination tree are independent, so threads share them out.
#include "rip2alm/base/memory.hpp"
#include "rip2alm/linalg/ldl/ldl.hpp"
#include "rip2alm/linalg/sparse.hpp"

namespace rip2alm {
namespace {

constexpr int kLargestTail = 400;           // its block then fits in the second-level cache
constexpr int kShortestRun = 8;             // a shorter loop gains nothing from vector registers
constexpr int kColumnsBetweenPolls = 1024;  // a poll reads the clock

RIP2ALM_VECTORISED void forward(SparseView l, int begin, int end, double* x) {
  for (int j = begin; j < end; ++j) l.add_column(j, -x[j], x);
}

/// A column's first entry waits for the column just done, so it is taken last.
RIP2ALM_VECTORISED void backward(SparseView l, const double* pivot, int begin, int end, double* x) {
  for (int j = end - 1; j >= begin; --j) {
    double even = x[j] / pivot[j];
    double odd = 0;
    Offset p = l.start[j + 1] - 1;
    for (; p > l.start[j]; p -= 2) {
      odd -= l.value[p] * x[l.index[p]];
      even -= l.value[p - 1] * x[l.index[p - 1]];
    }
    if (p == l.start[j]) even -= l.value[p] * x[l.index[p]];
    x[j] = even + odd;
  }
}

/// out[index[p] − first] += factor · value[p] for p in [begin, end). Near the tail, rows often
/// follow each other.
RIP2ALM_INLINED inline void add_entries(const int* index, const double* value, Offset begin,
                                        Offset end, double factor, double* out, int first) {
  if (end - begin >= kShortestRun && index[end - 1] - index[begin] == end - 1 - begin) {
    double* run = out + (index[begin] - first);
#pragma omp simd
    for (Offset p = 0; p < end - begin; ++p) run[p] += factor * value[begin + p];
    return;
  }
  for (Offset p = begin; p < end; ++p) out[index[p] - first] += factor * value[p];
}

/// What one thread collects.
struct Share {
  Share(double* its_column, int tail)
      : column(its_column), tail_updates(Dense::Zero(tail, tail)), tail_terms(Vec::Zero(tail)) {}
  double* column;
  Dense tail_updates;
  Vec tail_terms;
  int repairs = 0;
};

class Simplicial final : public ColumnLdl {
 public:
  Simplicial(const Graph& graph, const Elimination& e) : lower_(e.size()), pivot_(e.size()) {
    const int size = e.size();
    tail_ = size;
    while (size - tail_ < kLargestTail && tail_ > size / 2 &&
           2 * e.below[tail_ - 1] >= size - tail_) {
      --tail_;
    }
    for (int j = 0, reach = 0; j < tail_; ++j) {
      if (reach < j) subtrees_.push_back(j);
      if (e.parent[j] < tail_) reach = std::max({reach, j, e.parent[j]});
    }
    subtrees_.push_back(tail_);
    for (const int below : e.below) lower_.start.push_back(lower_.start.back() + below);
    Offset largest = 0;
    for (int k = 1; k < length(subtrees_); ++k) {
      largest = std::max(largest, lower_.start[subtrees_[k]] - lower_.start[subtrees_[k - 1]]);
    }
    serial_share_ =
        static_cast<double>(largest + lower_.start.back() - lower_.start[tail_]) / (e.entries + 1);
    resize_large(lower_.index, lower_.start.back());
    resize_large(lower_.value, lower_.start.back());
    reserve_large(in_row_.neighbour, lower_.start.back());
    next_ = lower_.start;
    std::vector<int> visited(size, -1);
    for (int i = 0; i < size; ++i) {
      for (const int node : graph.around(e.order[i])) {
        for (int k = e.position[node]; k < i && visited[k] != i; k = e.parent[k]) {
          visited[k] = i;
          lower_.index[next_[k]++] = i;
          if (i < tail_ || k >= tail_) in_row_.neighbour.push_back(k);
        }
      }
      in_row_.start.push_back(static_cast<Offset>(in_row_.neighbour.size()));
    }
  }

  int factor(const Loader& load, Context& context) override {
    next_ = lower_.start;
    const std::vector<int> cut = cuts(context.parts_for(work_below_tail()));
    const int parts = length(cut) - 1;
    const std::span<Vec> columns = context.scratch(parts, lower_.rows);
    std::vector<Share> shares;
    for (Vec& column : columns) shares.emplace_back(column.data(), lower_.rows - tail_);
    const auto compute = [&](int part, int begin, int end) {
      for (int j = begin; j < end; ++j) {
        if (part == 0 && (j + 1) % kColumnsBetweenPolls == 0) context.poll();
        load(j, shares[part].column);
        finish_column(j, shares[part]);
      }
    };
    context.run(parts, [&](int part) {
      columns[part].segment(cut[part], cut[part + 1] - cut[part]).setZero();
      columns[part].segment(tail_, lower_.rows - tail_).setZero();
      compute(part, cut[part], cut[part + 1]);
    });
    Share& all = shares.front();
    for (const Share& other : std::span(shares).subspan(1)) {
      all.tail_updates += other.tail_updates;
      all.tail_terms += other.tail_terms;
      all.repairs += other.repairs;
    }
    compute(0, tail_, lower_.rows);
    return all.repairs;
  }

  void solve(Vec& x, Context& context) const override {
    const SparseView l = lower_.view();
    const std::vector<int> cut = cuts(context.parts_for(work_below_tail()));
    const int parts = length(cut) - 1;
    const int tail = l.cols - tail_;
    const std::span<Vec> copies = context.scratch(parts - 1, x.size());  // a tail for each thread
    context.run(parts, [&](int part) {
      const auto own = Eigen::seq(cut[part], cut[part + 1] - 1);
      Vec& mine = part == 0 ? x : copies[part - 1];
      if (part > 0) {
        mine(own) = x(own);
        mine.segment(tail_, tail).setZero();
      }
      forward(l, cut[part], cut[part + 1], mine.data());
      if (part > 0) x(own) = mine(own);
    });
    for (const Vec& copy : copies) x.tail(tail) += copy.segment(tail_, tail);
    forward(l, tail_, l.cols, x.data());
    backward(l, pivot_.data(), tail_, l.cols, x.data());
    const std::vector<int> piece = cuts(context.pieces_for(work_below_tail()));
    context.run(length(piece) - 1,
                [&](int k) { backward(l, pivot_.data(), piece[k], piece[k + 1], x.data()); });
  }

  [[nodiscard]] SparseView lower() const override { return lower_.view(); }
  [[nodiscard]] const Vec& pivots() const override { return pivot_; }

  /// The tail and the largest subtree, by their entries.
  [[nodiscard]] SerialShares serial_shares() const override {
    return {serial_share_, serial_share_};
  }

 private:
  [[nodiscard]] Offset size_before(int j) const { return lower_.start[j] + Offset{4} * j; }
  [[nodiscard]] double work_below_tail() const {
    return static_cast<double>(size_before(tail_)) / 4;
  }

  /// Where the subtrees of each of at most so many parts begin, and then the tail.
  [[nodiscard]] std::vector<int> cuts(int parts) const {
    const auto work_before = [&](int j) { return size_before(j); };
    std::vector<int> cut{0};
    for (int part = 1; part < parts; ++part) {
      const int next =
          *std::ranges::lower_bound(subtrees_, work_before(tail_) * part / parts, {}, work_before);
      if (next > cut.back() && next < tail_) cut.push_back(next);
    }
    cut.push_back(tail_);
    return cut;
  }

  RIP2ALM_VECTORISED void finish_column(int j, Share& share) {
    double* __restrict column = share.column;
    const int* index = lower_.index.data();
    double* value = lower_.value.data();
    const double sign = column[j] < 0 ? -1 : 1;
    double terms = std::abs(column[j]);
    if (j >= tail_) {
      terms += share.tail_terms[j - tail_];
      for (int i = j; i < lower_.rows; ++i) column[i] -= share.tail_updates(i - tail_, j - tail_);
    }
    double pivot = column[j];
    for (const int k : in_row_.around(j)) {
      const Offset at = next_[k]++;
      const double weight = value[at] * pivot_[k];
      pivot -= weight * value[at];
      terms += std::abs(weight * value[at]);
      add_entries(index, value, at + 1, lower_.start[k + 1], -weight, column, 0);
    }
    pivot_[j] = sign * repaired_pivot(sign * pivot, terms, share.repairs);
    column[j] = 0;
    const double inverse = 1 / pivot_[j];
    for (Offset p = lower_.start[j]; p < lower_.start[j + 1]; ++p) {
      value[p] = column[index[p]] * inverse;
      column[index[p]] = 0;
    }
    const Offset end = lower_.start[j + 1];
    for (Offset p = end - 1; j < tail_ && p >= lower_.start[j] && index[p] >= tail_; --p) {
      const double weight = value[p] * pivot_[j];
      double* __restrict out = &share.tail_updates(0, index[p] - tail_);
      share.tail_terms[index[p] - tail_] += std::abs(weight * value[p]);
      add_entries(index, value, p, end, weight, out, tail_);
    }
  }

  Sparse lower_;
  Vec pivot_;
  Graph in_row_;  // the columns that have an entry in each row
  std::vector<Offset> next_;
  double serial_share_ = 1;
  int tail_ = 0;               // the first row of the dense block
  std::vector<int> subtrees_;  // where a subtree below the tail begins; lastly, the tail
};

}  // namespace

std::unique_ptr<ColumnLdl> simplicial_ldl(const Graph& graph, const Elimination& elimination) {
  return std::make_unique<Simplicial>(graph, elimination);
}

}  // namespace rip2alm
