#include "rip2alm/check/certificate.hpp"

#include <array>
#include <utility>

#include "rip2alm/base/double_double.hpp"
#include "rip2alm/check/sharpen.hpp"
#include "rip2alm/check/units.hpp"

namespace rip2alm {
namespace {

constexpr double kWorthCleaning = 1e-3;  // dropping noise cannot mend a larger error
// From none, and rounding, to a loose solve.
constexpr std::array kNoiseLevels{0.0, 1e-14, 1e-11, 1e-9, 1e-7, 1e-4};

double recede(double direction, double lower, double upper) {
  return clip(direction, lower > -kInf ? 0.0 : -kInf, upper < kInf ? 0.0 : kInf);
}

/// Collects residuals, each with the size of the terms that it was summed from.
struct Residuals {
  double residual = 0;
  double terms = 0;
  double entrywise = 0;

  void add(double one, double its_terms) {
    residual = std::max(residual, std::abs(one));
    terms = std::max(terms, its_terms);
    if (one != 0) entrywise = std::max(entrywise, std::abs(one) / its_terms);
  }
};

/// Compiled with fused multiply-adds, which the precise products need.
RIP2ALM_VECTORISED PreciseSum precise_dot(const SparseView& a, int j, const Vec& y) {
  PreciseSum sum;
  for (Offset k = a.start[j]; k < a.start[j + 1]; ++k) sum.add(a.value[k], y[a.index[k]]);
  return sum;
}

/// Each changes the nonzeros of a near proof so that the sums that should vanish do.
void sharpen_farkas(const Problem& p, Vec& y, Context& context) {
  const auto allowed = [&](int j, double sum) {
    return admissible(-sum, p.lower[j], p.upper[j]) == -sum;
  };
  sharpen(p.A, allowed, y, context);
}

void sharpen_ray(const Problem& p, Vec& d, Context& context) {
  Sparse sums = transpose(p.A);
  for (int j = 0; j < p.P.cols; ++j) sums.append(p.P, j);
  const auto allowed = [&](int i, double sum) {
    return i < p.rows() && recede(sum, p.row_lower[i], p.row_upper[i]) == sum;
  };
  sharpen(sums.view(), allowed, d, context);
}

}  // namespace

CertificateError farkas_error(const Problem& p, Vec& y) {
  if (!y.allFinite()) return {};
  DoubleDouble proven;
  double size = 0;
  const auto count = [&](double term) {
    proven -= term;
    size += std::abs(term);
  };
  for (int i = 0; i < p.rows(); ++i) {
    y[i] = admissible(y[i], p.row_lower[i], p.row_upper[i]);
    count(support(y[i], p.row_lower[i], p.row_upper[i]));
  }
  Residuals columns;
  for (int j = 0; j < p.cols(); ++j) {
    const PreciseSum sum = precise_dot(p.A, j, y);
    const double z = admissible(-sum.value.hi, p.lower[j], p.upper[j]);
    count(support(z, p.lower[j], p.upper[j]));
    columns.add(sum.value.hi + z, sum.terms);
  }
  if (!exceeds_rounding(proven.hi, size, data_units(p).primal * largest(y))) return {};
  if (columns.residual == 0) return {0, 0};
  return {columns.residual / columns.terms, columns.entrywise};
}

CertificateError ray_error(const Problem& p, Vec& d) {
  PreciseSum descent;
  for (int j = 0; j < p.cols(); ++j) {
    d[j] = recede(d[j], p.lower[j], p.upper[j]);
    descent.add(-p.c[j], d[j]);
  }
  if (!d.allFinite() ||
      !exceeds_rounding(descent.value.hi, descent.terms, data_units(p).dual * largest(d))) {
    return {};
  }
  CertificateError error{0, 0};
  const auto check = [&](const SparseView& a, auto allowed) {
    std::vector<PreciseSum> sums(a.rows);
    Vec reach = Vec::Zero(a.rows);
    for (int j = 0; j < a.cols; ++j) {
      a.each(j, [&](int i, double value) {
        sums[i].add(value, d[j]);
        reach[i] += std::abs(value);
      });
    }
    Residuals rows;
    for (int i = 0; i < a.rows; ++i) {
      rows.add(sums[i].value.hi - allowed(i, sums[i].value.hi), sums[i].terms);
    }
    if (rows.residual == 0) return;
    error.overall = std::max(error.overall, rows.residual / (largest(reach) * largest(d)));
    error.entrywise = std::max(error.entrywise, rows.entrywise);
  };
  check(p.A, [&](int i, double v) { return recede(v, p.row_lower[i], p.row_upper[i]); });
  check(p.P, [](int, double) { return 0.0; });
  return error;
}

CertificateError CertificateSearch::error_of(Proof kind, Vec& v) const {
  if (!(largest(v) > 0 && largest(v) < kInf)) return {};
  v *= std::ldexp(1.0, -std::ilogb(largest(v)));  // a power of two keeps exact zeros of Aᵀy exact
  return kind == Proof::farkas ? farkas_error(problem_, v) : ray_error(problem_, v);
}

bool CertificateSearch::proves(Proof kind, Vec& v, double error) {
  if (error <= kCertificateTolerance || error == kInf) return error < kInf;
  came_near_ = true;
  (kind == Proof::farkas ? sharpen_farkas : sharpen_ray)(problem_, v, context_);
  return error_of(kind, v).entrywise <= kCertificateTolerance;
}

Vec CertificateSearch::from_candidate(Proof kind, Vec v) {
  return proves(kind, v, error_of(kind, v).entrywise) ? v : Vec();
}

Vec CertificateSearch::in_direction(Proof kind, const Vec& direction, const Vec& units,
                                    const std::function<void(Vec&)>& prepare,
                                    const std::function<bool(const Vec&)>& accept) {
  const Vec size = direction.cwiseQuotient(units).cwiseAbs();
  const double most = largest(size);
  if (!(most > 0 && most < kInf)) return {};
  Eigen::Index dropped = -1;
  for (const double noise : kNoiseLevels) {
    const auto small = size.array() <= noise * most;
    const Eigen::Index count = small.count();
    if (std::exchange(dropped, count) == count) continue;
    Vec v = small.select(0.0, direction);
    prepare(v);
    const CertificateError error = error_of(kind, v);
    const bool near = error.overall <= near_.overall || error.entrywise <= near_.entrywise;
    if (near && proves(kind, v, error.entrywise) && (!accept || accept(v))) return v;
    if (!(error.overall <= kWorthCleaning)) break;
  }
  return {};
}

}  // namespace rip2alm
