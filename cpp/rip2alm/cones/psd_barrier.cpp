#include <array>

#include "rip2alm/cones/psd.hpp"
#include "rip2alm/linalg/spectrum.hpp"
#include "rip2alm/linalg/symmetric.hpp"

namespace rip2alm {
namespace {

constexpr int kSparseShare = 10;   // with fewer nonzeros than one in so many, loops beat dgemm
constexpr int kLanczosSteps = 12;  // the usual
constexpr int kCheapTrial = 48;    // up to this order, a factor costs far less than those steps

/// out = left · middle, for a symmetric `middle` with few nonzeros.
RIP2ALM_VECTORISED void times_sparse(const Dense& left, const Dense& middle, int begin, int end,
                                     Dense& out) {
  const Eigen::Index n = left.rows();
  for (int j = begin; j < end; ++j) {
    double* __restrict sum = &out.coeffRef(0, j);
    std::fill_n(sum, n, 0.0);
    for (Eigen::Index k = 0; k < n; ++k) {
      const double entry = middle.coeff(k, j);
      if (entry == 0) continue;
      const double* column = left.data() + k * n;
      for (Eigen::Index i = 0; i < n; ++i) sum[i] += entry * column[i];
    }
  }
}

/// out = L⁻¹ D L⁻ᵀ v, from the lower triangles of L and D. Destroys v.
RIP2ALM_VECTORISED void relative_product(const Dense& l, const Dense& d, double* __restrict v,
                                         double* __restrict out) {
  const Eigen::Index n = l.rows();
  for (Eigen::Index j = n - 1; j >= 0; --j) {
    const double* root = l.data() + j * n;
    const double* step = d.data() + j * n;
    double solved = 0;
    double applied = 0;
#pragma omp simd reduction(+ : solved, applied)
    for (Eigen::Index i = j + 1; i < n; ++i) {
      solved += root[i] * v[i];
      applied += step[i] * v[i];
    }
    v[j] = (v[j] - solved) / root[j];
    out[j] = applied + step[j] * v[j];
    for (Eigen::Index i = j + 1; i < n; ++i) out[i] += step[i] * v[j];
  }
  for (Eigen::Index j = 0; j < n; ++j) {
    const double* root = l.data() + j * n;
    out[j] /= root[j];
    for (Eigen::Index i = j + 1; i < n; ++i) out[i] -= root[i] * out[j];
  }
}

/// Runs job(0) and job(1), side by side if that pays.
template <class Job>
void for_both_sides(double work, Context& context, Job job) {
  context.charge(2 * work);
  if (context.parts_for(work) == 1) {
    context.uncounted([&] {
      for (const int side : {0, 1}) job(side, context);
    });
    return;
  }
  context.run(2, [&](int side) {
    Context own;
    job(side, own);
  });
}

class DensePsdBarrier final : public PsdBarrier {
 public:
  explicit DensePsdBarrier(int order) : order_(order), size_(Offset{order} * (order + 1) / 2) {
    z_.resize(order, order);
  }

  void centre(double* s) const override {
    std::fill_n(s, size_, 0.0);
    for (int j = 0; j < order_; ++j) s[packed_position(order_, j, j)] = 1;
  }

  bool scale(const double* s, const double* z, Context& context) override {
    pair_ = {s, z};
    for (Dense* matrix : {&s_root_, &step_, &other_step_, &half_}) matrix->resize(order_, order_);
    std::array<bool, 2> definite{};
    for_both_sides(kDenseFlopWork * std::pow(order_, 3), context, [&](int side, Context& own) {
      if (side == 0) {
        unpack_lower(s, s_root_);
        definite[0] = cholesky(s_root_, own);
        if (definite[0]) invert_cholesky(s_inverse_ = s_root_, own);
      } else {
        unpack_lower(z, z_);
        mirror_lower(z_);
        definite[1] = cholesky(z_root_ = z_, own);
      }
    });
    return definite[0] && definite[1];
  }

  void add_weighed(const double* d, double* out, Context& context) override {
    sandwich(z_, d, context);
    pack_lower(0.5, product_, half_.data());
    Eigen::Map<Vec>(out, size_) += Eigen::Map<Vec>(half_.data(), size_);
  }

  void target(double mu, const double* ds, const double* dz, double* out,
              Context& context) override {
    unpack_lower(dz, other_step_);
    mirror_lower(other_step_);
    sandwich(other_step_, ds, context);
    product_ = mu * s_inverse_ - z_ - 0.5 * product_;
    pack_lower(1, product_, out);
  }

  /// Among many blocks, few are what stops the step, and a trial shows that.
  double longest_step(const double* ds, const double* dz, double limit, Context& context) override {
    std::array<double, 2> falls{1 / limit, 1 / limit};
    for_both_sides(kLanczosSteps * square(order_) / 2, context, [&](int side, Context& own) {
      const double* d = side == 0 ? ds : dz;
      Dense& step = side == 0 ? step_ : other_step_;
      if (order_ <= kCheapTrial) {
        std::array<double, kCheapTrial*(kCheapTrial + 1) / 2> trial;
        for (Offset i = 0; i < size_; ++i) trial[i] = pair_.at(side)[i] + limit * d[i];
        unpack_lower(trial.data(), step);
        if (cholesky(step, own)) return;
      }
      unpack_lower(d, step);
      falls.at(side) = fall(side == 0 ? s_root_ : z_root_, step, 1 / limit, own);
    });
    return 1 / std::max(falls[0], falls[1]);
  }

 private:
  /// Leaves L D S⁻¹ plus its transpose in the lower triangle of `product_`.
  void sandwich(Dense& left, const double* d, Context& context) {
    const Offset nonzeros = size_ - std::count(d, d + size_, 0.0);
    if (nonzeros == 0) {
      product_.setZero(order_, order_);
      return;
    }
    unpack_lower(d, step_);
    mirror_lower(step_);
    if (kSparseShare * nonzeros < size_) {
      const double work = static_cast<double>(nonzeros) * order_ / 2;
      context.charge(work);
      context.split(context.parts_for(work), order_,
                    [&](int, int begin, int end) { times_sparse(left, step_, begin, end, half_); });
    } else {
      product_transposed(whole(left), whole(step_), half_, context);
    }
    product_transposed(whole(half_), whole(s_inverse_), product_, context);
    add_transpose(product_);
  }

  int order_;
  Offset size_;
  std::array<const double*, 2> pair_{};
  Dense s_root_, z_root_;
  Dense step_, other_step_, half_, product_;
};

}  // namespace

/// LLᵀ + αD is definite as long as 1 + αλ is positive, for the least eigenvalue of L⁻¹DL⁻ᵀ. The
/// next factor checks the estimate.
double PsdBarrier::fall(const Dense& l, const Dense& d, double floor, Context& context) {
  const auto multiply = [&](Vec v) {
    Vec out(v.size());
    relative_product(l, d, v.data(), out.data());
    return out;
  };
  return std::max(floor,
                  -rough_least_eigenvalue(multiply, static_cast<int>(l.rows()), floor, context));
}

std::unique_ptr<PsdBarrier> psd_barrier(int order) {
  return std::make_unique<DensePsdBarrier>(order);
}

}  // namespace rip2alm
