#include "rip2alm/qp/checker.hpp"

#include <array>

#include "rip2alm/check/certificate.hpp"

namespace rip2alm {
namespace {

constexpr double kWorthSharpening = 1e-8;  // the accuracy that differences of iterates reach
constexpr double kObjectiveLoss =
    0.5;  // of the tolerance may go on rounding x; the user's sum adds more
constexpr double kWorthCleaning = 1e-3;  // dropping noise cannot mend a larger error
constexpr std::array kNoiseLevels{1e-14, 1e-11, 1e-9, 1e-7,
                                  1e-5};  // from rounding to a loose solve

/// Tries the vector as it is, and then with ever more of its small entries taken for noise.
template <class Check>
bool nearly_proves(const Vec& v, const Vec& scale, Vec& candidate, Check check) {
  const Vec size = v.cwiseQuotient(scale).cwiseAbs();
  const double most = largest(size);
  if (!(most > 0 && most < kInf)) return false;
  for (const double noise : kNoiseLevels) {
    candidate = (size.array() <= noise * most).select(0.0, v);
    const CertificateError error = check(candidate);
    if (error.entrywise <= kWorthSharpening) return true;
    if (!(error.overall <= kWorthCleaning)) break;
  }
  return false;
}

}  // namespace

Quality SolutionChecker::measure(Point& point) {
  presolve_.restore(point);
  return optimality_.measure(point);
}

Quality SolutionChecker::assess(Point& point) {
  presolve_.restore(point);
  return assess_original(point);
}

Quality SolutionChecker::assess_original(Point& point) {
  const Quality quality = optimality_.measure(point);
  recorder_.offer(point, quality);
  return quality;
}

bool SolutionChecker::examine(const Point& direction, const Scaling& scaling) {
  const Problem reduced = presolve_.reduced();
  Vec found;
  const auto as_farkas = [&](Vec& y) {
    for (int i = 0; i < y.size(); ++i) {
      y[i] = admissible(y[i], reduced.row_lower[i], reduced.row_upper[i]);
    }
    presolve_.restore_farkas(y);
    return farkas_error(original_, y);
  };
  const auto as_ray = [&](Vec& x) {
    presolve_.restore_ray(x);
    return ray_error(original_, x);
  };
  if (nearly_proves(direction.y, scaling.row, found, as_farkas) && examine_original(found, {}))
    return true;
  return nearly_proves(direction.x, scaling.col, found, as_ray) && examine_original({}, found);
}

bool SolutionChecker::examine_original(Vec farkas, Vec ray) {
  const auto proves = [&](Vec& v, auto error_of, auto sharpen, Vec& evidence) {
    if (!(largest(v) > 0)) return false;
    v *= std::ldexp(1.0, -std::ilogb(largest(v)));  // a power of two keeps exact zeros of Aᵀy exact
    double error = error_of(original_, v).entrywise;
    if (error > kCertificateTolerance && error < kInf) {
      sharpen(original_, v, context_);
      error = error_of(original_, v).entrywise;
      saw_near_certificate_ = true;
    }
    if (error <= kCertificateTolerance) evidence = std::move(v);
    return error <= kCertificateTolerance;
  };
  return proves(farkas, farkas_error, sharpen_farkas, recorder_.evidence.farkas) ||
         proves(ray, ray_error, sharpen_ray, recorder_.evidence.ray);
}

void SolutionChecker::accept_finished(Point& point, double objective) {
  const Quality quality = optimality_.measure(point, true);
  recorder_.impose(point, quality);
  const DataUnits units = data_units(original_);
  const double loss = std::abs(quality.objective - (objective + original_.offset));
  const double size = units.primal * units.dual + std::abs(objective) + std::abs(original_.offset);
  recorder_.evidence.doubt =
      loss > kObjectiveLoss * recorder_.tol() * size ? Doubt::cancellation : Doubt::none;
}

}  // namespace rip2alm
