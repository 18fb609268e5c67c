// Checks of what the caller passes in.
#pragma once

#include "rip2alm/model/problem.hpp"
#include "rip2alm/model/settings.hpp"

namespace rip2alm {

/// Throws std::invalid_argument, naming the first entry that is wrong.
void validate(const Problem& problem);
void validate(const SparseView& matrix, const char* name);
void validate(const Settings& settings, int variables);

/// Whether a lower bound of a row or variable lies above its upper bound.
bool bounds_cross(const Problem& problem);

/// Whether P is positive semidefinite, up to the rounding of its entries.
bool is_convex(const SparseView& p, Context& context);

}  // namespace rip2alm
