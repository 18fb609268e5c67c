// Dense kernels. They default to Eigen; a host that has a tuned BLAS and LAPACK installs them here.
#pragma once

#include "rip2alm/base/types.hpp"

namespace rip2alm {

/// Fortran-style entry points. The library calls them from its own threads, so the BLAS should be
/// set to one thread. Fill the table before the first solve.
struct Kernels {
  void (*dgemm)(char*, char*, int*, int*, int*, double*, double*, int*, double*, int*, double*,
                double*, int*) = nullptr;
  void (*dsyrk)(char*, char*, int*, int*, double*, double*, int*, double*, double*, int*) = nullptr;

  /// Set all of them, or none.
  struct Lapack {
    using Triangular = void (*)(char*, int*, double*, int*, int*);
    Triangular dpotrf, dpotri;
    void (*dsytrd)(char*, int*, double*, int*, double*, double*, double*, double*, int*, int*);
    void (*dsterf)(int*, double*, double*, int*);
    void (*dstedc)(char*, int*, double*, double*, double*, int*, double*, int*, int*, int*, int*);
    void (*dstein)(int*, double*, double*, int*, double*, int*, int*, double*, int*, double*, int*,
                   int*, int*);
    void (*dormtr)(char*, char*, char*, int*, int*, double*, int*, double*, double*, int*, double*,
                   int*, int*);
  };
  Lapack lapack{};
  /// Its complex arrays are given as pairs of doubles. It may be left out.
  void (*zheevd)(char*, char*, int*, double*, int*, double*, double*, int*, double*, int*, int*,
                 int*, int*) = nullptr;
};

Kernels& kernels();
/// Whether there is room for the buffers that a BLAS maps, and would wait for without end.
bool blas_has_room();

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
