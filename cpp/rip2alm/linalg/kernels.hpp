// Dense matrix products. They default to Eigen; a host that has a tuned BLAS installs it here.
#pragma once

#include "rip2alm/base/types.hpp"

namespace rip2alm {

/// Fortran-style entry points. The library calls them from its own threads, so the BLAS should be
/// set to one thread. Fill the table before the first solve.
struct Kernels {
  void (*dgemm)(char*, char*, int*, int*, int*, double*, double*, int*, double*, int*, double*,
                double*, int*) = nullptr;
  void (*dsyrk)(char*, char*, int*, int*, double*, double*, int*, double*, double*, int*) = nullptr;
};

Kernels& kernels();

using Block = Eigen::Map<Dense, 0, Eigen::OuterStride<>>;

inline Block block(double* data, Eigen::Index rows, Eigen::Index cols, Eigen::Index stride) {
  return {data, rows, cols, Eigen::OuterStride<>(stride)};
}

/// c = keep · c + factor · a · bᵀ, where keep is 0 or 1.
void multiply_transposed(double factor, Block a, Block b, double keep, Block c);
/// The lower triangle of c += factor · a · aᵀ.
void add_gram(double factor, Block a, Block c);

/// One dense floating-point operation, in the unit of Context::charge.
inline constexpr double kDenseFlopWork = 1.0 / 25;

}  // namespace rip2alm
