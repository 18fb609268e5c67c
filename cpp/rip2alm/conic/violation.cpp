#include "rip2alm/conic/violation.hpp"

#include <numbers>

#include "rip2alm/cones/psd_distance.hpp"

namespace rip2alm {
namespace {

constexpr double kLeastViolation = 1e-16;  // rounding
constexpr double kMostViolation = 1e16;    // stands for one that no move of the diagonal mends
constexpr int kViolationHalvings = 10;     // of the logarithm: to a tenth
constexpr double kCloseBound = 2;  // a bound this near the other errors saves an eigendecomposition
constexpr double kLastDigits =
    1e-6;  // of some terms: the usual tolerance then leaves 1e-12 of them
constexpr double kMostRounding =
    1e-4;  // of the objective: more is not excused as the rounding of u

/// For a cone of vectors: whether it holds once its diagonal has moved by `share` of its sizes.
bool holds(const Cone& cone, int twin, const double* s, const double* size, double share) {
  const auto raised = [&](int i) { return s[i] + share * size[i]; };
  if (cone.kind == Cone::Kind::exponential) {
    const double z = raised(2);
    const double lowest = std::max(s[1] - share * size[1], 0.0);
    if (z < 0 || raised(1) < 0) return false;
    const double y = clip(z / std::numbers::e, lowest, raised(1));  // where y log(z/y) is largest
    return s[0] - share * size[0] <= (y > 0 ? y * (std::log(z) - std::log(y)) : 0);
  }
  const bool power = cone.kind == Cone::Kind::power;
  const double first = raised(0);
  const double second = raised(power ? 1 : twin);
  if (first < 0 || second < 0) return false;
  if (power) return geometric_mean(first, second, cone.alpha) >= std::abs(s[2]);
  double squares = 0;
  for (int i = 1; i < cone.order; ++i) squares += i == twin ? 0 : square(s[i]);
  return first * second >= squares;
}

double vector_violation(const Cone& cone, int twin, const double* s, const double* size,
                        double at_least) {
  double low = std::max(at_least, kLeastViolation);
  if (holds(cone, twin, s, size, low)) return at_least;
  double high = kMostViolation;
  for (int k = 0; k < kViolationHalvings; ++k) {
    const double middle = std::sqrt(low * high);
    (holds(cone, twin, s, size, middle) ? high : low) = middle;
  }
  return std::max(high, at_least);
}

/// A matrix is judged as a whole, once a congruence has brought the sizes of its diagonal to 1.
double matrix_violation(int order, Values s, Values size, double distance, double at_least,
                        double enough, Context& context) {
  const auto sizes = as_vector(size).array();
  if (((sizes == 0) && (as_vector(s).array() != 0)).any()) return kMostViolation;
  const Vec balanced = (sizes > 0).select(as_vector(s).array() / sizes, 0.0);
  const double norm = 1 + balanced.norm();
  const double bound = distance / sizes.minCoeff() / norm;
  if (distance > 0 && bound <= std::max(kCloseBound * at_least, enough))
    return std::max(bound, at_least);
  if (distance == 0 && kEpsilon * as_vector(s).norm() <= at_least * sizes.minCoeff() * norm)
    return at_least;
  return std::max(at_least,
                  psd_distance(as_values(balanced), order, enough * norm, context) / norm);
}

}  // namespace

double scaled_violation(const Entries& entries, const NaturalSizes& sizes, const Vec& distances,
                        double at_least, double enough, Context& context) {
  const ConeLayout& layout = entries.layout();
  double error = at_least;
  const auto count = [&](int i, double violation) {
    if (violation > error * sizes.entry[i])
      error = std::min(violation / sizes.entry[i], kMostViolation);
  };
  for (int i = 0; i < layout.zeros(); ++i) count(i, std::abs(sizes.value[i]));
  for (int k = 0; k < layout.count(); ++k) {
    const Cone& cone = layout.cones()[k];
    const Values s = as_values(sizes.value).subspan(layout.start(k), layout.size(k));
    const Values size = as_values(sizes.entry).subspan(layout.start(k), layout.size(k));
    if (cone.kind == Cone::Kind::nonnegative) {
      entries.each_diagonal(k, [&](int i) { count(i, -sizes.value[i]); });
    } else if (cone.kind == Cone::Kind::psd) {
      context.poll();
      const double distance = distances[k - (layout.count() - distances.size())];
      error = matrix_violation(cone.order, s, size, distance, error, enough, context);
    } else {
      error = vector_violation(cone, entries.twin(k), s.data(), size.data(), error);
    }
  }
  return error;
}

double dual_error(const Entries& entries, const NaturalSizes& sizes, const Vec& x, const Vec& z,
                  ErrorScale plain, Context& context) {
  const ConeProgram& p = entries.form().program();
  Vec turned = z;
  entries.turn(turned, 0.5);
  const int n = p.cols();
  Vec of_objective = joined(p.q, p.q.cwiseAbs());
  if (p.P.cols() > 0) of_objective += product_and_terms(p.P.view(), x, context);
  const Vec sums = of_objective + product_and_terms(entries.rows(), turned, context);
  double error = 0;
  for (int j = 0; j < n; ++j) {
    const double residual = std::abs(sums[j]);
    if (residual == 0) continue;
    double terms = of_objective[n + j];
    p.M.view().each(j, [&](int i, double a) { terms += std::abs(a * z[i]); });
    const double reach = sizes.direct_reach[j] < kInf ? sizes.reach[j] : 0;
    const double slope = sizes.objective / std::max(std::abs(x[j]), reach);
    // The cap on the terms gives way to their last digits, as far as the objective cannot tell.
    const double uncapped =
        std::min(kLastDigits * terms, sizes.objective / std::max(std::abs(x[j]), sizes.reach[j]));
    // z holds the multipliers of twins as a difference, and so only to the rounding of its terms.
    const double scale = sums[n + j] + slope;
    const double rounding = std::min(kEpsilon * terms, kMostRounding * scale);
    error = std::max(error,
                     (residual - rounding) / std::min(scale, std::max(plain.of(terms), uncapped)));
  }
  return error;
}

Overlap overlap(const Entries& entries, const NaturalSizes& sizes, const Vec& z) {
  const ConeLayout& layout = entries.layout();
  Vec turned = z;
  entries.turn(turned, 0.5);
  const Vec products = turned.cwiseProduct(sizes.value);
  Overlap sums{0, products.head(layout.zeros()).lpNorm<1>()};
  double rounding = 0;
  for (int k = 0; k < layout.count(); ++k) {
    const int at = layout.start(k);
    const auto own = products.segment(at, layout.size(k));
    if (layout.cones()[k].kind == Cone::Kind::nonnegative) {
      sums.violations -= own.cwiseMin(0).sum();
      continue;
    }
    sums.of_cones += own.sum();
    sums.violations -= std::min(own.sum(), 0.0);
    if (const int twin = entries.twin(k); twin > 0)
      rounding += kEpsilon * z[at] * (std::abs(sizes.value[at]) + std::abs(sizes.value[at + twin]));
  }
  rounding = std::min(rounding, kMostRounding * sizes.objective);
  return {std::max(std::abs(sums.of_cones) - rounding, 0.0),
          std::max(sums.violations - rounding, 0.0)};
}

}  // namespace rip2alm
