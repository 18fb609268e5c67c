// The ends of a symmetric operator's spectrum, and tests of definiteness.
#pragma once

#include <functional>

#include "rip2alm/linalg/sparse.hpp"

namespace rip2alm {

/// Estimates from inside: the true ends lie at or beyond them.
struct Spectrum {
  double least = 0;
  double greatest = 0;
};

Spectrum lanczos(const std::function<Vec(const Vec&)>& multiply, int size, int steps,
                 Context& context);

/// To about a percent of itself or of `floor`, whichever is larger.
double rough_least_eigenvalue(const std::function<Vec(const Vec&)>& multiply, int size,
                              double floor, Context& context);

/// Whether a, scaled to a unit diagonal, is positive definite once `floor` times each row's sum of
/// magnitudes is taken off its diagonal. A negative floor forgives that relative error in the
/// entries.
bool eigenvalues_exceed(const SparseView& a, double floor, Context& context);

}  // namespace rip2alm
