#include "rip2alm/check/solution_checker.hpp"

#include <array>

#include "rip2alm/check/certificate.hpp"

namespace rip2alm {
namespace {

constexpr double kCertificateTolerance = 1e-8;  // the accuracy that differences of iterates reach
constexpr double kWorthCleaning = 1e-3;         // dropping noise cannot mend a larger error
constexpr std::array kNoiseLevels{1e-14, 1e-11, 1e-9, 1e-7,
                                  1e-5};  // from rounding to a loose solve

bool proves(const CertificateError& error) {
  return std::max(error.overall, error.entrywise) <= kCertificateTolerance;
}

/// Tries the vector as it is, and then with ever more of its small entries taken for noise.
template <class Check>
bool proves_when_cleaned(const Vec& v, const Vec& scale, Vec& candidate, Check check) {
  const Vec size = v.cwiseQuotient(scale).cwiseAbs();
  const double most = largest(size);
  if (!(most > 0 && most < kInf)) return false;
  for (const double noise : kNoiseLevels) {
    candidate = (size.array() <= noise * most).select(0.0, v);
    const CertificateError error = check(candidate);
    if (proves(error)) return true;
    if (!(error.overall <= kWorthCleaning)) break;
  }
  return false;
}

}  // namespace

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
  if (proves_when_cleaned(direction.y, scaling.row, found, as_farkas)) {
    return examine_original(found, {});
  }
  if (proves_when_cleaned(direction.x, scaling.col, found, as_ray)) {
    return examine_original({}, found);
  }
  return false;
}

bool SolutionChecker::examine_original(Vec farkas, Vec ray) {
  for (Vec* v : {&farkas, &ray}) {  // by a power of two, which keeps exact zeros of Aᵀy exact
    if (largest(*v) > 0) *v *= std::ldexp(1.0, -std::ilogb(largest(*v)));
  }
  if (farkas.size() > 0 && proves(farkas_error(original_, farkas))) {
    recorder_.evidence().farkas = std::move(farkas);
    return true;
  }
  if (ray.size() > 0 && proves(ray_error(original_, ray))) {
    recorder_.evidence().ray = std::move(ray);
    return true;
  }
  return false;
}

bool SolutionChecker::examine_feasible_point(Point& point) {
  const Quality quality = optimality_.measure(point);
  if (!(quality.errors.primal <= recorder_.tol())) return false;
  recorder_.impose(point, quality);
  return recorder_.evidence().feasible_point = true;
}

}  // namespace rip2alm
