// Numbers with twice the digits of a double, from error-free sums and products (Dekker, Knuth).
#pragma once

#include "rip2alm/base/types.hpp"

namespace rip2alm {

/// hi + lo, where hi is the nearest double. Infinity may be stored, but not computed with.
struct DoubleDouble {
  double hi = 0;
  double lo = 0;

  DoubleDouble() = default;
  DoubleDouble(double value) : hi(value) {}

  static DoubleDouble sum(double a, double b) {
    DoubleDouble s(a + b);
    const double of_b = s.hi - a;
    s.lo = (a - (s.hi - of_b)) + (b - of_b);
    return s;
  }
  DoubleDouble operator-() const {
    DoubleDouble negated(-hi);
    negated.lo = -lo;
    return negated;
  }
  /// The error is about 1e-32 of the larger operand.
  DoubleDouble& operator+=(const DoubleDouble& other) {
    const DoubleDouble s = sum(hi, other.hi);
    return *this = sum(s.hi, s.lo + lo + other.lo);
  }
  DoubleDouble& operator-=(const DoubleDouble& other) { return *this += -other; }
};

inline DoubleDouble operator+(DoubleDouble a, const DoubleDouble& b) { return a += b; }
inline DoubleDouble operator-(DoubleDouble a, const DoubleDouble& b) { return a -= b; }
inline DoubleDouble operator*(const DoubleDouble& a, const DoubleDouble& b) {
  DoubleDouble product(a.hi * b.hi);
  product.lo = std::fma(a.hi, b.hi, -product.hi) + (a.hi * b.lo + a.lo * b.hi);
  return product;
}
inline DoubleDouble operator/(const DoubleDouble& a, const DoubleDouble& b) {
  const double first = a.hi / b.hi;
  return DoubleDouble::sum(first, (a - b * first).hi / b.hi);
}

inline double rounded(double value) { return value; }
inline double rounded(const DoubleDouble& value) { return value.hi; }
/// a − b as a double, which keeps its digits when the two are close. Either may be infinite.
inline double difference(const DoubleDouble& a, const DoubleDouble& b) {
  return (a.hi - b.hi) + (a.lo - b.lo);
}

using Precise = std::vector<DoubleDouble>;

/// A sum of products in twice the precision, with the size of its terms.
struct PreciseSum {
  DoubleDouble value;
  double terms = 0;

  void add(double factor, const DoubleDouble& other) {
    if (other.hi == 0) return;
    value += factor * other;
    terms += std::abs(factor * other.hi);
  }
};

}  // namespace rip2alm
