// Preconditioned generalised conjugate residuals, which give the iterates of GMRES.
#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include "rip2alm/base/context.hpp"
#include "rip2alm/base/memory.hpp"

namespace rip2alm {

/// Solves K x = residual from x = 0, until the residual's norm is at most `tolerance`. That norm
/// never rises, and K need not be definite; in return, each step keeps two more vectors.
/// multiply(v, out) sets out = K v; precondition(v) sets v ≈ K⁻¹ v.
template <class Multiply, class Precondition>
void gcr(const Multiply& multiply, const Precondition& precondition, Vec& residual,
         double tolerance, int max_steps, Vec& x, Context& context) {
  struct Searched {
    Vec vector, image;
    double square = 0;  // of the image, which is orthogonal to the others
  };
  const Eigen::Index size = residual.size();
  const auto dot = [&](const Vec& a, const Vec& b) {
    context.charge_split(static_cast<double>(size));
    return context.sum_slices(size, [&](auto i) { return a(i).dot(b(i)); });
  };
  const auto add = [&](double factor, const Vec& from, Vec& to) {
    context.over_slices(size, [&](auto i) { to(i) += factor * from(i); });
  };
  context.clear(x, size);
  std::vector<Searched> earlier;
  while (length(earlier) < max_steps && dot(residual, residual) > square(tolerance)) {
    context.poll();
    Searched d{{}, large_vector(size)};
    context.copy(residual, d.vector);
    precondition(d.vector);
    multiply(d.vector, d.image);
    for (const Searched& other : earlier) {
      const double share = dot(d.image, other.image) / other.square;
      add(-share, other.vector, d.vector);
      add(-share, other.image, d.image);
    }
    d.square = dot(d.image, d.image);
    const double step = dot(residual, d.image) / d.square;
    if (!std::isfinite(step)) break;
    add(step, d.vector, x);
    add(-step, d.image, residual);
    earlier.push_back(std::move(d));
  }
}

}  // namespace rip2alm
