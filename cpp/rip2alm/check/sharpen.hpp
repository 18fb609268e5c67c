// Makes a certificate that is right to half its digits right to all of them.
#pragma once

#include "rip2alm/linalg/sparse.hpp"

namespace rip2alm {

/// Changes the nonzeros of v so that each entry of aᵀv that is not `allowed(column, entry)` becomes
/// 0, to rounding. It does what it can; the caller checks the outcome.
void sharpen(const SparseView& a, const std::function<bool(int, double)>& allowed, Vec& v,
             Context& context);

}  // namespace rip2alm
