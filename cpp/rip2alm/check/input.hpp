// Checks of what the caller passes in.
#pragma once

#include "rip2alm/model/conic.hpp"
#include "rip2alm/model/result.hpp"
#include "rip2alm/model/settings.hpp"
#include "rip2alm/model/wide.hpp"

namespace rip2alm {

/// Throws std::invalid_argument, naming the first entry that is wrong.
void validate(const Problem& problem);
/// Also throws TooLarge, for a block that cannot fit in memory.
void validate(const ConicProblem& problem);
void validate(const SparseView& matrix, const char* name);
void validate(const ColumnBlock& block, int rows);
void validate(const Basis& basis, const Problem& problem);
void validate(const Settings& settings, int variables);
/// The user's σ for step k, which is checked in the same way.
double prescribed_sigma(const Settings& settings, int k);

/// Whether a lower bound of a row or variable lies above its upper bound.
bool bounds_cross(const Problem& problem);

/// `but_for_decimals`: P is indefinite, by no more than rounding a semidefinite matrix to six
/// significant digits, or to the decimal places that its entries show, can cause.
enum class Convexity : std::uint8_t { convex, but_for_decimals, indefinite };
Convexity convexity(const SparseView& p, Context& context);

}  // namespace rip2alm
