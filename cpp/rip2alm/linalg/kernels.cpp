#include "rip2alm/linalg/kernels.hpp"

#include "rip2alm/base/memory.hpp"

namespace rip2alm {
namespace {

constexpr std::size_t kBlasBuffers = 256U << 20U;  // twice the most that OpenBLAS maps for a call
constexpr int kCallsPerLook = 64;            // the looks then cost little beside the smallest calls
constexpr Eigen::Index kSmallProduct = 600;  // multiply-adds below which a call costs more

RIP2ALM_VECTORISED void small_product(double factor, const Block& a, const Block& b, double keep,
                                      Block& c) {
  for (Eigen::Index j = 0; j < c.cols(); ++j) {
    double* out = &c.coeffRef(0, j);
    if (keep == 0) std::fill_n(out, c.rows(), 0.0);
    for (Eigen::Index k = 0; k < a.cols(); ++k) {
      const double weight = factor * b.coeff(j, k);
      const double* column = a.data() + k * a.outerStride();
#pragma omp simd
      for (Eigen::Index i = 0; i < c.rows(); ++i) out[i] += weight * column[i];
    }
  }
}

struct Shape {
  explicit Shape(const Block& of)
      : rows(static_cast<int>(of.rows())),
        cols(static_cast<int>(of.cols())),
        stride(static_cast<int>(of.outerStride())) {}
  int rows;
  int cols;
  int stride;
};

}  // namespace

Kernels& kernels() {
  static Kernels table;
  return table;
}

/// Under a limit, a look takes two system calls, which is more than a small product does. One that
/// finds room holds for a while, since the call that follows maps the buffer, and that stays.
bool blas_has_room() {
  thread_local int trusted = 0;
  if (trusted == 0 && !has_address_space(kBlasBuffers)) return false;
  trusted = (trusted + 1) % kCallsPerLook;
  return true;
}

void multiply_transposed(double factor, Block a, Block b, double keep, Block c) {
  if (a.cols() <= 1 || c.cols() == 1 || c.size() * a.cols() < kSmallProduct) {
    small_product(factor, a, b, keep, c);
  } else if (kernels().dgemm != nullptr && blas_has_room()) {
    char plain = 'N';
    char transposed = 'T';
    Shape left(a);
    Shape right(b);
    Shape out(c);
    kernels().dgemm(&plain, &transposed, &out.rows, &out.cols, &left.cols, &factor, a.data(),
                    &left.stride, b.data(), &right.stride, &keep, c.data(), &out.stride);
  } else {
    if (keep == 0) c.setZero();
    c.noalias() += factor * a * b.transpose();
  }
}

void add_gram(double factor, Block a, Block c) {
  if (a.size() == 0) return;
  if (kernels().dsyrk == nullptr || !blas_has_room()) {
    c.selfadjointView<Eigen::Lower>().rankUpdate(a, factor);
    return;
  }
  char lower = 'L';
  char plain = 'N';
  double keep = 1;
  Shape in(a);
  Shape out(c);
  kernels().dsyrk(&lower, &plain, &in.rows, &in.cols, &factor, a.data(), &in.stride, &keep,
                  c.data(), &out.stride);
}

}  // namespace rip2alm
