// Left-looking LDLᵀ one column at a time, for factors with little fill. The last rows are often
// nearly full, and looking left from them would jump all over the factor: each earlier column adds
// its update to a small dense block instead, which stays in cache.
#include "rip2alm/linalg/ldl.hpp"
#include "rip2alm/linalg/sparse.hpp"

namespace rip2alm {
namespace {

constexpr int kLargestTail = 400;

RIP2ALM_VECTORISED void substitute(SparseView l, const double* pivot, double* x) {
  for (int j = 0; j < l.cols; ++j) l.add_column(j, -x[j], x);
  for (int j = l.cols - 1; j >= 0; --j) x[j] = x[j] / pivot[j] - l.dot(j, x);
}

class Simplicial final : public Ldl {
 public:
  Simplicial(const Graph& graph, const Elimination& e) : lower_(e.size()), pivot_(e.size()) {
    const int size = e.size();
    tail_ = size;
    while (size - tail_ < kLargestTail && tail_ > size / 2 &&
           2 * e.below[tail_ - 1] >= size - tail_) {
      --tail_;
    }
    for (const int below : e.below) lower_.start.push_back(lower_.start.back() + below);
    lower_.index.resize(lower_.start.back());
    lower_.value.resize(lower_.start.back());
    in_row_.neighbour.reserve(lower_.index.size());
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
    int repairs = 0;
    next_ = lower_.start;
    Vec column = Vec::Zero(lower_.rows);
    tail_updates_.setZero(lower_.rows - tail_, lower_.rows - tail_);
    tail_terms_.setZero(lower_.rows - tail_);
    for (int j = 0; j < lower_.rows; ++j) {
      if (j % 1024 == 1023) context.poll();
      load(j, column.data());
      finish_column(j, column.data(), repairs);
    }
    return repairs;
  }

  void solve(double* x) const override { substitute(lower_.view(), pivot_.data(), x); }

 private:
  RIP2ALM_VECTORISED void finish_column(int j, double* __restrict column, int& repairs) {
    const int* index = lower_.index.data();
    double* value = lower_.value.data();
    const double sign = column[j] < 0 ? -1 : 1;
    double terms = std::abs(column[j]);
    if (j >= tail_) {
      terms += tail_terms_[j - tail_];
      for (int i = j; i < lower_.rows; ++i) column[i] -= tail_updates_(i - tail_, j - tail_);
    }
    double pivot = column[j];
    for (const int k : in_row_.around(j)) {
      const Offset at = next_[k]++;
      const double weight = value[at] * pivot_[k];
      pivot -= weight * value[at];
      terms += std::abs(weight * value[at]);
      for (Offset p = at + 1, end = lower_.start[k + 1]; p < end; ++p) {
        column[index[p]] -= weight * value[p];
      }
    }
    pivot_[j] = sign * repaired_pivot(sign * pivot, terms, repairs);
    column[j] = 0;
    const double inverse = 1 / pivot_[j];
    for (Offset p = lower_.start[j]; p < lower_.start[j + 1]; ++p) {
      value[p] = column[index[p]] * inverse;
      column[index[p]] = 0;
    }
    const Offset end = lower_.start[j + 1];
    for (Offset p = end - 1; j < tail_ && p >= lower_.start[j] && index[p] >= tail_; --p) {
      const double weight = value[p] * pivot_[j];
      double* __restrict out = &tail_updates_(0, index[p] - tail_);
      tail_terms_[index[p] - tail_] += std::abs(weight * value[p]);
      for (Offset q = p; q < end; ++q) out[index[q] - tail_] += weight * value[q];
    }
  }

  Sparse lower_;
  Vec pivot_;
  Graph in_row_;  // the columns that have an entry in each row
  std::vector<Offset> next_;
  int tail_ = 0;  // the first row of the dense block
  Dense tail_updates_;
  Vec tail_terms_;
};

}  // namespace

std::unique_ptr<Ldl> simplicial_ldl(const Graph& graph, const Elimination& elimination) {
  return std::make_unique<Simplicial>(graph, elimination);
}

}  // namespace rip2alm
