// Triangular solves with a supernodal factor.
#pragma once

#include "rip2alm/linalg/ldl/panels.hpp"

namespace rip2alm {

/// Of the entries: those of the largest subtree, and those above that threads do not share.
double serial_share_of_solve(const PanelLayout& layout);

/// x ← L⁻¹ x, and x ← L⁻ᵀ Σ x
void solve_forward(const PanelLayout& layout, const double* values, Vec& x, Context& context);
void solve_backward(const PanelLayout& layout, const double* values, const Vec& sign, Vec& x,
                    Context& context);

}  // namespace rip2alm
