// The nonsmooth terms that the library knows, beside the separable one.
#pragma once

#include <memory>

#include "rip2alm/model/nonlinear.hpp"

namespace rip2alm {

/// Σ weight_k ‖x[group k]‖₂. The groups are the columns of a pattern, and do not overlap.
std::unique_ptr<Term> group_l2(Sparse groups, Vec weight);
/// The indicator of ‖x − centre‖₂ ≤ radius.
std::unique_ptr<Term> ball(Vec centre, double radius);
/// The indicator of x ≥ 0, Σ x = total.
std::unique_ptr<Term> simplex(double total);

}  // namespace rip2alm
