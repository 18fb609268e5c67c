// How far a packed symmetric matrix is from being semidefinite.
#pragma once

#include "rip2alm/base/context.hpp"

namespace rip2alm {

/// Whether it is, but for rounding, once `shift` is added to its diagonal.
bool is_semidefinite(Values packed, int order, double shift, Context& context);

/// In the Frobenius norm, or 0 if that is only rounding. If `enough` is positive and the matrix is
/// large, the answer is an upper bound of at most that, or else a guess above it.
double psd_distance(Values packed, int order, double enough, Context& context);

}  // namespace rip2alm
