// A small dense quadratic plus a separable term.
#pragma once

#include "rip2alm/nlp/separable.hpp"

namespace rip2alm {

/// Minimises gradientᵀd + ½ dᵀh d + term(x + d) until the least subgradient's norm is within
/// `tolerance`, or rounding stops it. Returns x + d.
Vec minimise_dense(const Dense& h, Vec gradient, const Separable& term, Vec x, double tolerance,
                   Context& context);

}  // namespace rip2alm
