// A block whose slack S keeps a sparse pattern, with a sparse Cholesky factor. S⁻¹ and Z are full,
// but no product with S⁻¹ needs more than solves with that factor, as in DSDP; and the Newton
// equations see only the entries of Z on the pattern. So all that grows as n³ is the one factor of
// Z.
#include <array>
#include <numbers>
#include <utility>

#include "rip2alm/base/memory.hpp"
#include "rip2alm/cones/psd.hpp"
#include "rip2alm/linalg/ldl/ldl.hpp"
#include "rip2alm/linalg/spectrum.hpp"
#include "rip2alm/linalg/symmetric.hpp"

namespace rip2alm {
namespace {

constexpr int kStrip = 32;  // rows of a full matrix that are worked on together, in registers
// Shares of the square, up to which loops over the entries beat dense products:
constexpr double kFullestSlack = 0.08;      // of the lower triangle of S,
constexpr double kFullestFactor = 0.25;     // and of its factor
constexpr double kWorkPerStripEntry = 0.2;  // a multiply-add in a vector register

using Strip = Eigen::Map<Eigen::Matrix<double, kStrip, Eigen::Dynamic>>;
struct alignas(64) StripColumn {  // no load then spans two lines of the cache
  std::array<double, kStrip> entries;
};

/// For each column j of a, in the order of `targets` and backwards if asked:
///
///     out[:, targets[j]] = keep[j] · out[:, targets[j]] + sign · Σ a(k, j) in[:, k].
///
/// `in` may be `out`. An empty `keep` stands for 1.
RIP2ALM_VECTORISED void combine(const SparseView& a, const int* targets, const double* keep,
                                double sign, bool backwards, const double* in, Offset stride,
                                double* out) {
  for (int step = 0; step < a.cols; ++step) {
    const int j = backwards ? a.cols - 1 - step : step;
    double* target = out + Offset{kStrip} * (targets != nullptr ? targets[j] : j);
    const double kept = keep != nullptr ? keep[j] : 1;
    std::array<double, kStrip> sum;
#pragma GCC unroll 32
    for (int i = 0; i < kStrip; ++i) sum[i] = kept * target[i];
    for (Offset p = a.start[j]; p < a.start[j + 1]; ++p) {
      const double* column = in + stride * a.index[p];
      const double factor = sign * a.value[p];
#pragma GCC unroll 32
      for (int i = 0; i < kStrip; ++i) sum[i] += factor * column[i];
    }
    std::copy_n(sum.begin(), kStrip, target);
  }
}

RIP2ALM_VECTORISED double dense_dot(const double* a, const double* b, int size) {
  double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(16)
  for (int i = 0; i < size; ++i) sum += a[i] * b[i];
  return sum;
}

/// step = μ S⁻¹ − keep · Z − (step + stepᵀ)/2, in the tiles of kStrip columns from `left` on.
RIP2ALM_VECTORISED void symmetrise(Dense& step, double mu, const Dense& s_inverse, double keep,
                                   const Dense& z, int left) {
  const int n = static_cast<int>(step.rows());
  for (int top = left; top < n; top += kStrip) {
    for (int j = left; j < std::min(left + kStrip, n); ++j) {
      for (int i = std::max(top, j); i < std::min(top + kStrip, n); ++i) {
        step.coeffRef(i, j) = step.coeffRef(j, i) = mu * s_inverse.coeff(i, j) -
                                                    keep * z.coeff(i, j) -
                                                    (step.coeff(i, j) + step.coeff(j, i)) / 2;
      }
    }
  }
}

class SparsePsdBarrier final : public PsdBarrier {
 public:
  explicit SparsePsdBarrier(const PsdPattern& pattern)
      : pattern_(pattern), e_(pattern.elimination), order_(pattern.order) {
    std::vector<Triplet> both;
    for (double k = 0; const auto [row, col] : pattern.entries) {
      both.push_back({row, col, k});
      if (row != col) both.push_back({col, row, k});
      ++k;
    }
    matrix_ = from_triplets(order_, order_, both);
    entry_of_.assign(matrix_.value.begin(), matrix_.value.end());
    z_.resize(order_, order_);
  }

  void centre(double* s) const override {
    for (const auto [row, col] : pattern_.entries) *s++ = row == col ? 1 : 0;
  }

  bool scale(const double* s, const double* z, Context& context) override {
    if (!ldl_) allocate();
    if (!factor(spread(s), context)) return false;
    put_on_pattern(z, z_);
    z_root_.triangularView<Eigen::Lower>() = z_;
    if (!cholesky(z_root_, context)) return false;
    in_strips(solve_work(), context, [&](int first, int skip, Strip& strip) {
      strip.middleCols(first, kStrip).setIdentity();
      solve(strip);
      store(strip, first, skip, s_inverse_);
    });
    return true;
  }

  void add_weighed(const double* d, double* out, Context& context) override {
    add_sandwich(z_, spread(d), 1, out, context);
  }

  void target(double mu, const double* ds, const double* /*dz*/, double* out,
              Context& context) override {
    predicted_.swap(step_);
    second_order_ = spread(ds);
    mu_ = mu;
    for (double* next = out; const auto [row, col] : pattern_.entries)
      *next++ = weight(row, col) * (mu * s_inverse_(row, col) - z_(row, col));
    add_sandwich(predicted_, second_order_, -1, out, context);
  }

  void fill_in(const double* weighed, double shrink, Context& context) override {
    const Sparse d = spread(weighed);
    in_strips(solve_work(), context, [&](int first, int skip, Strip& strip) {
      add_product_to(strip, z_, first, d);
      if (second_order_.cols() > 0) add_product_to(strip, predicted_, first, second_order_);
      solve(strip);
      store(strip, first, skip, step_);
    });
    context.charge_split(square(order_));
    const int parts = context.parts_for(square(order_));
    context.run(parts, [&](int part) {
      for (int k = part; k < strips(); k += parts)
        symmetrise(step_, mu_, s_inverse_, 1 + shrink, z_, k * kStrip);
    });
    second_order_ = {};
    mu_ = 0;
  }

  void take_back() override { predicted_.swap(step_); }

  void move(double length, Context& context) override {
    context.over_slices(z_.size(), [&](auto i) {
      Eigen::Map<Vec>(z_.data(), z_.size())(i) +=
          length * Eigen::Map<Vec>(step_.data(), z_.size())(i);
    });
  }

  double longest_step(const double* ds, const double* dz, double limit, Context& context) override {
    put_on_pattern(dz, step_);
    const double of_s = slack_fall(spread(ds), 1 / limit, context);
    context.charge(kUsualLanczosWork * square(order_));
    return 1 / fall(z_root_, step_, of_s, context);
  }

 private:
  static constexpr double kUsualLanczosWork = 6;  // for each entry of Z

  static double weight(int row, int col) { return row == col ? 1 : std::numbers::sqrt2; }
  [[nodiscard]] int strips() const { return (order_ + kStrip - 1) / kStrip; }
  [[nodiscard]] double solve_work() const { return 2 * e_.entries + matrix_.view().sweep_work(); }

  /// Not before the interior start is chosen.
  void allocate() {
    ldl_ = simplicial_ldl(pattern_.graph, e_);
    for (Dense* full : {&z_, &z_root_, &s_inverse_, &step_, &predicted_}) {
      full->resize(order_, order_);
      advise_huge_pages(full->data(), sizeof(double) * full->size());
    }
    z_.setZero();
  }

  /// Both triangles.
  [[nodiscard]] Sparse spread(const double* packed) const {
    Sparse a = matrix_;
    for (int j = 0; j < order_; ++j) {
      for (Offset p = a.start[j]; p < a.start[j + 1]; ++p)
        a.value[p] = packed[entry_of_[p]] / weight(a.index[p], j);
    }
    return a;
  }

  void put_on_pattern(const double* packed, Dense& full) const {
    for (const auto [row, col] : pattern_.entries)
      full(row, col) = full(col, row) = *packed++ / weight(row, col);
  }

  /// Keeps L by columns and by rows, with the entries numbered as nodes.
  bool factor(const Sparse& s, Context& context) {
    const auto load = [&](int j, double* column) {
      s.view().each(e_.order[j], [&](int i, double value) {
        if (e_.position[i] >= j) column[e_.position[i]] += value;
      });
    };
    context.charge(e_.flops / 3);
    if (ldl_->factor(load, context) > 0 || !(ldl_->pivots().array() > 0).all()) return false;
    inverse_pivots_ = ldl_->pivots().cwiseInverse();
    by_row_ = transpose(ldl_->lower());
    by_column_ = transpose(by_row_.view());
    for (Sparse* l : {&by_row_, &by_column_}) {
      for (int& i : l->index) i = e_.order[i];
    }
    return true;
  }

  /// Calls job(first, skip, strip) with a strip of zeros, for the rows from `first` on. The last
  /// strip overlaps the one before it by `skip` rows. `work` is for each row.
  template <class Job>
  void in_strips(double work, Context& context, Job job) const {
    const double whole = kWorkPerStripEntry * work * order_ + square(order_);
    context.poll();
    context.charge_split(whole);
    context.split(std::min(strips(), context.pieces_for(whole)), strips(),
                  [&](int, int begin, int end) {
                    std::vector<StripColumn> space(order_);
                    Strip strip(space[0].entries.data(), kStrip, order_);
                    for (int k = begin; k < end; ++k) {
                      const int first = std::min(k * kStrip, order_ - kStrip);
                      job(first, k * kStrip - first, strip.setZero());
                    }
                  });
  }

  void add_product_to(Strip& strip, const Dense& left, int first, const Sparse& d) const {
    combine(d.view(), nullptr, nullptr, 1, false, left.data() + first, order_, strip.data());
  }

  /// strip ← strip · S⁻¹
  void solve(Strip& strip) const {
    combine(by_row_.view(), e_.order.data(), nullptr, -1, false, strip.data(), kStrip,
            strip.data());
    combine(by_column_.view(), e_.order.data(), inverse_pivots_.data(), -1, true, strip.data(),
            kStrip, strip.data());
  }

  static void store(const Strip& strip, int first, int skip, Dense& full) {
    full.middleRows(first + skip, kStrip - skip) = strip.bottomRows(kStrip - skip);
  }

  /// out += factor times the symmetric part of left · d · S⁻¹, on the pattern.
  void add_sandwich(const Dense& left, const Sparse& d, double factor, double* out,
                    Context& context) const {
    std::vector<double> found(d.value.size());
    in_strips(2 * d.view().sweep_work(), context, [&](int first, int skip, Strip& strip) {
      add_product_to(strip, left, first, d);
      const Dense rows = strip.transpose();
      for (int i = first + skip; i < first + kStrip; ++i) {
        for (Offset p = d.start[i]; p < d.start[i + 1]; ++p)
          found[p] =
              dense_dot(rows.col(i - first).data(), s_inverse_.col(d.index[p]).data(), order_);
      }
    });
    for (int j = 0; j < order_; ++j) {
      for (Offset p = d.start[j]; p < d.start[j + 1]; ++p)
        out[entry_of_[p]] += factor * found[p] / weight(d.index[p], j);
    }
  }

  /// As `fall`, for S = L Δ Lᵀ. The vectors are numbered as nodes.
  double slack_fall(const Sparse& d, double floor, Context& context) const {
    const Vec roots = Vec(inverse_pivots_.cwiseSqrt())(e_.position);
    const auto multiply = [&](const Vec& v) {
      Vec w = v.cwiseProduct(roots);
      const auto dot = [](const Sparse& l, int j, const Vec& with) {
        double sum = 0;
        l.view().each(j, [&](int i, double value) { sum += value * with[i]; });
        return sum;
      };
      for (int j = order_ - 1; j >= 0; --j) w[e_.order[j]] -= dot(by_column_, j, w);
      Vec out;
      transposed_product(d.view(), w, out, context);
      for (int j = 0; j < order_; ++j) out[e_.order[j]] -= dot(by_row_, j, out);
      return Vec(out.cwiseProduct(roots));
    };
    return std::max(floor, -rough_least_eigenvalue(multiply, order_, floor, context));
  }

  const PsdPattern& pattern_;
  const Elimination& e_;
  int order_;
  Sparse matrix_;              // the pattern, with both triangles,
  std::vector<int> entry_of_;  // and where each of its entries is in a vector
  std::unique_ptr<ColumnLdl> ldl_;
  Sparse by_row_, by_column_;  // not in the order of their rows, so only for `each`
  Vec inverse_pivots_;
  Dense z_root_, step_, predicted_;
  Sparse second_order_;  // the predicted dS, and
  double mu_ = 0;        // μ, of a target that awaits its step
};

}  // namespace

bool suits_sparse_barrier(const PsdPattern& pattern) {
  return pattern.order >= kStrip &&
         length(pattern.entries) <= kFullestSlack * square(pattern.order) &&
         pattern.elimination.entries <= kFullestFactor * square(pattern.order);
}

std::unique_ptr<PsdBarrier> sparse_psd_barrier(const PsdPattern& pattern) {
  return std::make_unique<SparsePsdBarrier>(pattern);
}

}  // namespace rip2alm
