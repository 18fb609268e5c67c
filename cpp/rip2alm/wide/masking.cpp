#include "rip2alm/wide/masking.hpp"

#include <random>

#include "rip2alm/wide/shortlist.hpp"

namespace rip2alm {
namespace {

constexpr double kRescaling = 1e-11;  // of y: it lifts the reduced cost by this share of the cost
constexpr double kLargeTerms = 100;  // times the cap on terms: their rounding is 1e-11 of the costs
// A free column, split in two, masks unless its sum happens to be exactly 0. That is one time in
// ten or so, and a cubic in years needs it of three columns at once.
constexpr int kJitters = 2000;

bool objects(const ColumnList& columns, const Vec& y) {
  const SparseView a = columns.A.view();
  for (int j = 0; j < a.cols; ++j) {
    const Price price = price_of(a, j, columns.c[j], y.data(), y.data());
    if (price.reduced_cost < 0) return true;
  }
  return false;
}

}  // namespace

Unmasked unmask(Pool& pool, const Vec& y, double masking_terms, const ErrorScale& scale) {
  Unmasked found;
  const auto settled_at = [&](const Vec& near) {
    Offer offer = pool.probe(near, 1, Pool::Reach::pricing_functions, scale);
    if (objects(offer.columns, y)) found.columns = std::move(offer.columns);
    masking_terms = std::min(masking_terms, offer.masking_terms);
    return found.columns.size() > 0 || masking_terms == 0;
  };
  if (settled_at((1 - kRescaling) * y) || settled_at((1 + kRescaling) * y)) return found;

  std::minstd_rand random;  // NOLINT(bugprone-random-generator-seed): runs repeat exactly
  const auto jitter = [&](double v) {
    return v * (1 + kEpsilon * (static_cast<int>(random() % 17) - 8));
  };
  for (int k = 0; masking_terms > kLargeTerms * scale.cap; ++k) {
    if (k == kJitters) return {{}, false};
    if (settled_at(y.unaryExpr(jitter))) break;
  }
  return found;
}

}  // namespace rip2alm
