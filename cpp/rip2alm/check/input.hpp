// Checks of what the caller passes in.
#pragma once

#include <sstream>
#include <stdexcept>

#include "rip2alm/model/batch.hpp"
#include "rip2alm/model/result.hpp"
#include "rip2alm/model/wide.hpp"

namespace rip2alm {

template <class... Parts>
std::string sentence(const Parts&... parts) {
  std::ostringstream message;
  (message << ... << parts);
  return message.str();
}

template <class... Parts>
[[noreturn]] void reject(const Parts&... parts) {
  throw std::invalid_argument(sentence(parts...));
}

template <class... Parts>
void require(bool holds, const Parts&... message) {
  if (!holds) reject(message...);
}

/// Throws std::invalid_argument, naming the first entry that is wrong.
void validate(const Problem& problem);
/// Also throws TooLarge, for a block that cannot fit in memory.
void validate(const ConicProblem& problem);
/// All but the matrices and the cones.
void validate_vectors(const ConicProblem& problem);
/// The common problem and the sizes; a member is checked when it is solved.
void validate(const Batch& batch);
void validate(const SparseView& matrix, const char* name);
void validate(const ColumnBlock& block, int rows);
void validate(const Basis& basis, const Problem& problem);
/// Each pair is the length of a vector, and the length that it should have.
void validate_warm_start(std::initializer_list<std::pair<Eigen::Index, int>> sizes);
void require_convex(const SparseView& p);

/// Whether a lower bound of a row or variable lies above its upper bound.
bool bounds_cross(const Problem& problem);

/// `but_for_decimals`: P is indefinite, by no more than rounding a semidefinite matrix to six
/// significant digits, or to the decimal places that its entries show, can cause.
enum class Convexity : std::uint8_t { convex, but_for_decimals, indefinite };
Convexity convexity(const SparseView& p, Context& context);

}  // namespace rip2alm
