// Triangular solves with a supernodal factor.
#pragma once

#include "rip2alm/linalg/ldl/panels.hpp"

namespace rip2alm {

/// x ← L⁻¹ x, and x ← L⁻ᵀ x
void solve_forward(const PanelLayout& layout, const double* values, Vec& x, Context& context);
void solve_backward(const PanelLayout& layout, const double* values, Vec& x, Context& context);

}  // namespace rip2alm
