#include "rip2alm/check/certificate.hpp"

#include "rip2alm/base/double_double.hpp"
#include "rip2alm/check/sharpen.hpp"
#include "rip2alm/check/units.hpp"

namespace rip2alm {
namespace {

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

}  // namespace rip2alm
