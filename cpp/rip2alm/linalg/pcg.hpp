// Preconditioned conjugate gradients.
#pragma once

#include "rip2alm/base/context.hpp"

namespace rip2alm {

struct PcgOutcome {
  int steps = 0;
  bool converged = false;
};

/// Solves H x = rhs from x = 0 until the residual's norm is at most `tolerance`. Every iterate is
/// a descent direction. multiply(v, out) sets out = H v; precondition(v) sets v = S⁻¹ v.
/// With a `shift` the matrix is H + shift · S. That needs no product with S: the direction is a sum
/// of preconditioned residuals, so its image under S is the same sum of the residuals.
template <class Multiply, class Precondition>
PcgOutcome pcg(const Multiply& multiply, const Precondition& precondition, const Vec& rhs,
               double tolerance, int max_steps, Vec& x, Context& context, double shift = 0) {
  PcgOutcome outcome;
  x.setZero(rhs.size());
  Vec residual = rhs;
  Vec direction = x;
  Vec shifted = x;
  Vec image(rhs.size());
  double energy = 1;
  while (!(outcome.converged = residual.norm() <= tolerance) && outcome.steps < max_steps) {
    context.poll();
    context.charge(3.0 * static_cast<double>(rhs.size()));  // the three vector updates
    image = residual;
    precondition(image);
    const double previous = energy;
    energy = residual.dot(image);
    direction = image + (energy / previous) * direction;
    multiply(direction, image);
    if (shift != 0) image += shifted = shift * residual + (energy / previous) * shifted;
    const double curvature = direction.dot(image);
    if (!(curvature > 0) || energy == 0 || !std::isfinite(energy / curvature)) break;
    x += (energy / curvature) * direction;
    residual -= (energy / curvature) * image;
    ++outcome.steps;
  }
  return outcome;
}

}  // namespace rip2alm
