#include "rip2alm/check/units.hpp"

namespace rip2alm {
namespace {

constexpr double kRoundedZero = 1e-12;  // of the data's size: what a computed 0 comes out as
constexpr double kBinaryRounding = 16 * kEpsilon;  // of the terms: data that were computed
constexpr double kDecimalRounding = 1e-11;  // of the terms: data that were printed to 12 digits,
constexpr double kVisible = 1e-6;  // unless the amount shows beside the unit, as with a big M

/// The largest finite magnitude, as far as 1.
double size_up_to_one(std::initializer_list<Values> vectors) {
  double size = 0;
  for (const Values values : vectors) {
    for (const double value : values) {
      if (std::isfinite(value)) size = std::max(size, std::abs(value));
      if (size >= 1) return 1;
    }
  }
  return size;
}

}  // namespace

DataUnits data_units(const Problem& p) {
  double primal = size_up_to_one({p.row_lower, p.row_upper});
  if (primal <= kRoundedZero) {
    const double columns = size_up_to_one({p.lower, p.upper});
    if (primal <= kRoundedZero * columns) primal = columns;
  }
  const double dual = size_up_to_one({p.c, {p.P.value, static_cast<std::size_t>(p.P.nonzeros())}});
  return {primal == 0 ? 1 : primal, dual == 0 ? 1 : dual};
}

bool exceeds_rounding(double amount, double terms, double unit) {
  return amount > kBinaryRounding * terms + kRoundedZero * unit &&
         amount > std::min(kDecimalRounding * terms, kVisible * unit);
}

}  // namespace rip2alm
