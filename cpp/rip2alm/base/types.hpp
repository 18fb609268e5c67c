// Vector types and small numeric helpers shared by the whole library.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numeric>
#include <span>
#include <vector>

#include "rip2alm/base/platform.hpp"

namespace rip2alm {

using Vec = Eigen::VectorXd;
using Dense = Eigen::MatrixXd;
using Values = std::span<const double>;
using Offset = std::int64_t;  // counts nonzeros; rows and columns are counted with int

inline constexpr double kInf = std::numeric_limits<double>::infinity();
inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

/// An error makes progress if it falls below this share of itself; less may be chance.
inline constexpr double kProgress = 0.9;

/// What is left of a difference, against its terms, when they are equal but for their rounding.
inline constexpr double kSubtractionError = 4 * kEpsilon;

/// The base of every interface. Its objects are used through pointers, and never copied.
class Interface {
 public:
  Interface() = default;
  Interface(const Interface&) = delete;
  Interface& operator=(const Interface&) = delete;
  virtual ~Interface() = default;
};

inline Eigen::Map<const Vec> as_vector(Values v) {
  return {v.data(), static_cast<Eigen::Index>(v.size())};
}

inline Values as_values(const Vec& v) { return {v.data(), static_cast<std::size_t>(v.size())}; }

inline Vec joined(const Vec& first, const Vec& second) {
  Vec both(first.size() + second.size());
  both << first, second;
  return both;
}

template <class Container>
int length(const Container& items) {
  return static_cast<int>(items.size());
}

/// 0, 1, …, count − 1
inline std::vector<int> first_numbers(int count) {
  std::vector<int> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

inline double clip(double value, double lower, double upper) {
  return std::min(std::max(value, lower), upper);
}

constexpr double square(double value) { return value * value; }

/// The largest magnitude; 0 for no entries.
template <class Derived>
double largest(const Eigen::MatrixBase<Derived>& v) {
  return v.size() == 0 ? 0.0 : v.template lpNorm<Eigen::Infinity>();
}

/// A fixed pseudo-random vector with magnitudes in [0.5, 1.5), for probing operators.
inline Vec probe_vector(Eigen::Index size, std::uint64_t seed) {
  Vec v(size);
  for (double& entry : v) {  // Knuth's 64-bit congruential generator
    seed = seed * 6364136223846793005ULL + 1442695040888963407ULL;
    const double uniform = static_cast<double>(seed >> 11U) * 0x1p-52 - 1;
    entry = uniform + std::copysign(0.5, uniform);
  }
  return v;
}

}  // namespace rip2alm
