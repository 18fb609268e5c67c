#include "rip2alm/check/certificate.hpp"

namespace rip2alm {
namespace {

// A violation must exceed these shares of its terms and of ‖y‖₁: rounding, in the sum or in the
// data's own right-hand sides, makes no problem infeasible.
constexpr double kFarkasMargin = 1e-11;
constexpr double kDataNoise = 1e-10;
constexpr double kDescentMargin = 1e-7;  // of its terms: above what the ray's own error could cause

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

}  // namespace

CertificateError farkas_error(const Problem& p, Vec& y) {
  if (!y.allFinite()) return {};
  double proven = 0;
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
    double sum = 0;
    double terms = 0;
    p.A.each(j, [&](int i, double a) {
      sum += a * y[i];
      terms += std::abs(a * y[i]);
    });
    const double z = admissible(-sum, p.lower[j], p.upper[j]);
    count(support(z, p.lower[j], p.upper[j]));
    columns.add(sum + z, terms);
  }
  if (!(proven > kFarkasMargin * size + kDataNoise * y.lpNorm<1>())) return {};
  if (columns.residual == 0) return {0, 0};
  return {columns.residual / std::min(proven, columns.terms), columns.entrywise};
}

CertificateError ray_error(const Problem& p, Vec& d) {
  double descent = 0;
  double size = 0;
  for (int j = 0; j < p.cols(); ++j) {
    d[j] = recede(d[j], p.lower[j], p.upper[j]);
    descent -= p.c[j] * d[j];
    size += std::abs(p.c[j] * d[j]);
  }
  if (!(descent > kDescentMargin * size) || !d.allFinite()) return {};
  CertificateError error{0, 0};
  const auto check = [&](const SparseView& a, auto allowed) {
    Vec sum = Vec::Zero(a.rows);
    Vec terms = sum;
    Vec reach = sum;
    for (int j = 0; j < a.cols; ++j) {
      a.each(j, [&](int i, double value) {
        sum[i] += value * d[j];
        terms[i] += std::abs(value * d[j]);
        reach[i] += std::abs(value);
      });
    }
    Residuals rows;
    for (int i = 0; i < a.rows; ++i) rows.add(sum[i] - allowed(i, sum[i]), terms[i]);
    if (rows.residual == 0) return;
    error.overall = std::max(error.overall, rows.residual / (largest(reach) * largest(d)));
    error.entrywise = std::max(error.entrywise, rows.entrywise);
  };
  check(p.A, [&](int i, double v) { return recede(v, p.row_lower[i], p.row_upper[i]); });
  check(p.P, [](int, double) { return 0.0; });
  return error;
}

}  // namespace rip2alm
