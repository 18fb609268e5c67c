#include "rip2alm/nlp/differences/sampled_ray.hpp"

#include <numbers>

namespace rip2alm {
namespace {

constexpr double kPeakNoise = 3;  // times its median

/// Where the values are taken. Even spacing could keep step with their last digit.
double position(int k) {
  return (k + std::fmod(k * k * std::numbers::phi, 1) / 2) / SampledRay::kPoints;
}

/// Those of the given order, each scaled so that it passes noise on at its own size.
Vec divided_differences(const Vec& values, int order) {
  Vec found(values.size() - order);
  for (int first = 0; first < found.size(); ++first) {
    Vec weight = Vec::Ones(order + 1);
    for (int a = 0; a <= order; ++a) {
      for (int b = 0; b <= order; ++b)
        weight[a] /= a == b ? 1 : position(first + a) - position(first + b);
    }
    found[first] = weight.normalized().dot(
        (values.segment(first, order + 1).array() - values[first]).matrix());
  }
  return found;
}

}  // namespace

SampledRay::SampledRay(const Product& function, const Linearization& at, const Vec& move,
                       const Vec& sizes)
    : values_(at.value.size(), kPoints) {
  for (int k = 0; k < kPoints; ++k) {
    values_.col(k) = k == 0 || move.isZero(0) ? at.value : function(at.x + position(k) * move);
  }
  // Rounding x, and the values along the ray, is no fault of the function.
  const double digits = 1 + largest((move.array() == 0).select(0.0, at.x.cwiseQuotient(move)));
  rounding_ = kAboveNoise * kEpsilon *
              (sizes + digits * (values_.rowwise().maxCoeff() - values_.rowwise().minCoeff()));
}

bool SampledRay::mostly_repeats() const {
  return 2 * changes().rowwise().count().maxCoeff() <= kPoints;
}

bool SampledRay::is_single(int i) const {
  const auto values = values_.row(i).array();
  return (values.cast<float>().cast<double>() == values).all() &&
         values.minCoeff() < values.maxCoeff();
}

bool SampledRay::is_convex(int i) const {
  return changes().row(i).all() &&
         (divided_differences(values_.row(i), 2).array() >= -rounding_[i]).all();
}

/// A robust size of the third divided differences (Moré and Wild). Those of noise change sign, and
/// those of a smooth function do not.
double SampledRay::noise(int i) const {
  constexpr int kOrder = 3;  // a kink spoils so many in a row
  Vec third = divided_differences(values_.row(i), kOrder);
  const Eigen::Index pairs = third.size() - 1;
  const auto turns = (third.head(pairs).array() * third.tail(pairs).array() <= 0).count();
  third = third.cwiseAbs();
  std::ranges::sort(third);
  const double found = std::max(
      turns < 2 ? 0 : kPeakNoise * third[pairs - kOrder],
      is_single(i) ? std::numeric_limits<float>::epsilon() * largest(values_.row(i)) / 2 : 0);
  return found > rounding_[i] ? found : 0;
}

}  // namespace rip2alm
