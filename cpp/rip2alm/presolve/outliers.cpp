#include "rip2alm/presolve/outliers.hpp"

#include <bitset>

namespace rip2alm {
namespace {

constexpr int kOutlierGap = 20;  // binary digits, a million: real data of one kind have no such gap
constexpr int kExponents = std::numeric_limits<double>::max_exponent;

/// The least magnitude that lies a gap above all smaller ones, and above 1; infinite if none does.
double outlier_threshold(std::initializer_list<Values> vectors) {
  const double least = std::ldexp(1.0, kOutlierGap);
  const auto is_large = [&](double v) { return std::abs(v) >= least && std::abs(v) < kInf; };
  if (std::ranges::none_of(vectors, [&](Values v) { return std::ranges::any_of(v, is_large); }))
    return kInf;
  std::bitset<kExponents> seen;
  for (const Values values : vectors) {
    for (const double v : values) {
      if (v != 0 && std::isfinite(v)) seen.set(std::max(std::ilogb(v), 0));
    }
  }
  for (int exponent = 0, last = kExponents; exponent < kExponents; ++exponent) {
    if (!seen[exponent]) continue;
    if (exponent - last >= kOutlierGap) return std::ldexp(1.0, exponent);
    last = exponent;
  }
  return kInf;
}

}  // namespace

std::optional<WithoutOutliers> WithoutOutliers::of(const Problem& p) {
  return beyond(p, outlier_threshold({p.row_lower, p.row_upper, p.lower, p.upper}),
                outlier_threshold({p.c, {p.P.value, static_cast<std::size_t>(p.P.nonzeros())}}));
}

std::optional<WithoutOutliers> WithoutOutliers::of_bounds(const Problem& p, Values h) {
  return beyond(p, outlier_threshold({p.row_lower, p.row_upper, p.lower, p.upper, h}), kInf);
}

std::optional<WithoutOutliers> WithoutOutliers::beyond(const Problem& p, double far, double huge) {
  // A row's bound is as far as it takes the variables: a row may have large coefficients too.
  Vec row_size = Vec::Ones(p.rows());
  if (far < kInf) {
    for (int j = 0; j < p.cols(); ++j) {
      p.A.each(j, [&](int i, double a) { row_size[i] = std::max(row_size[i], std::abs(a)); });
    }
  }
  if (far == kInf && huge == kInf) return std::nullopt;
  bool differs = false;
  const auto opened = [&](Values bounds, Values opposite, double side, const Vec* size = nullptr) {
    std::vector<double> open(bounds.begin(), bounds.end());
    for (int k = 0; k < length(open); ++k) {
      const double reach = side * open[k] / (size == nullptr ? 1 : (*size)[k]);
      if (side * open[k] < far || reach < std::ldexp(1.0, kOutlierGap) || std::isinf(reach))
        continue;
      if (side * opposite[k] >= far) continue;  // the variable has to be that far
      open[k] = side * kInf;
      differs = true;
    }
    return open;
  };
  WithoutOutliers result(p);
  Model& m = result.changed_;
  m = {{},
       {},
       {p.c.begin(), p.c.end()},
       opened(p.row_lower, p.row_upper, -1, &row_size),
       opened(p.row_upper, p.row_lower, 1, &row_size),
       opened(p.lower, p.upper, -1),
       opened(p.upper, p.lower, 1)};
  for (int j = 0; j < p.cols(); ++j) {
    const double favoured = p.c[j] > 0 ? m.lower[j] : m.upper[j];
    if (std::abs(p.c[j]) < huge || std::isinf(favoured)) continue;
    m.lower[j] = m.upper[j] = favoured;
    m.c[j] = 0;
    differs = true;
  }
  return differs ? std::optional(std::move(result)) : std::nullopt;
}

Problem WithoutOutliers::view() const {
  Problem problem = changed_.view();
  problem.A = original_.A;
  problem.P = original_.P;
  return problem;
}

void WithoutOutliers::restore(Basis& basis) const {
  for (int j = 0; j < length(basis.columns); ++j) {
    if (changed_.c[j] == original_.c[j] || basis.columns[j] == BasisStatus::basic) continue;
    basis.columns[j] = original_.c[j] > 0 ? BasisStatus::lower : BasisStatus::upper;
  }
}

}  // namespace rip2alm
