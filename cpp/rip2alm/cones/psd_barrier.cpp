#include <array>

#include "rip2alm/cones/psd.hpp"
#include "rip2alm/linalg/spectrum.hpp"
#include "rip2alm/linalg/symmetric.hpp"

namespace rip2alm {
namespace {

constexpr int kSparseShare = 10;   // with fewer nonzeros than one in so many, loops beat dgemm
constexpr int kLanczosSteps = 24;  // gives a step to about a percent; the next factor checks it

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

/// Runs job(0) and job(1), side by side if that pays. Each gets a context of its own.
template <class Job>
void for_both_sides(double work, Context& context, Job job) {
  context.charge(2 * work);
  context.split(std::min(2, context.parts_for(work)), 2, [&](int, int begin, int end) {
    Context own;
    for (int side = begin; side < end; ++side) job(side, own);
  });
}

}  // namespace

PsdBarrier::PsdBarrier(int order) : order_(order) {
  for (Dense* matrix : {&z_, &s_root_, &step_, &other_step_, &half_}) matrix->resize(order, order);
}

void PsdBarrier::centre(double* s) const {
  std::fill_n(s, packed_position(order_, order_ - 1, order_ - 1), 0.0);
  for (int j = 0; j < order_; ++j) s[packed_position(order_, j, j)] = 1;
}

bool PsdBarrier::scale(const double* s, const double* z, Context& context) {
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

void PsdBarrier::sandwich(Dense& left, const double* d, Context& context) {
  const Offset size = Offset{order_} * (order_ + 1) / 2;
  const Offset nonzeros = size - std::count(d, d + size, 0.0);
  if (nonzeros == 0) {
    product_.setZero(order_, order_);
    return;
  }
  unpack_lower(d, step_);
  mirror_lower(step_);
  if (kSparseShare * nonzeros < size) {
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

void PsdBarrier::add_weighed(const double* d, double* out, Context& context) {
  sandwich(z_, d, context);
  const Eigen::Index size = Offset{order_} * (order_ + 1) / 2;
  pack_lower(0.5, product_, half_.data());
  Eigen::Map<Vec>(out, size) += Eigen::Map<Vec>(half_.data(), size);
}

void PsdBarrier::target(double mu, const double* ds, const double* dz, double* out,
                        Context& context) {
  unpack_lower(dz, other_step_);
  mirror_lower(other_step_);
  sandwich(other_step_, ds, context);
  product_ = mu * s_inverse_ - z_ - 0.5 * product_;
  pack_lower(1, product_, out);
}

/// LLᵀ + αD is definite as long as 1 + αλ is positive, for the least eigenvalue of L⁻¹DL⁻ᵀ.
double PsdBarrier::longest_step(const double* ds, const double* dz, double limit,
                                Context& context) {
  std::array<double, 2> least{};
  for_both_sides(kLanczosSteps * square(order_) / 2, context, [&](int side, Context& own) {
    Dense& step = side == 0 ? step_ : other_step_;
    unpack_lower(side == 0 ? ds : dz, step);
    const auto multiply = [&](Vec v) {
      Vec out(order_);
      relative_product(side == 0 ? s_root_ : z_root_, step, v.data(), out.data());
      return out;
    };
    least.at(side) = lanczos(multiply, order_, kLanczosSteps, own).least;
  });
  return 1 / std::max({1 / limit, -least[0], -least[1]});
}

}  // namespace rip2alm
