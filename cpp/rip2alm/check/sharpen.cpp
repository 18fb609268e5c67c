#include "rip2alm/check/sharpen.hpp"

#include "rip2alm/linalg/lu/lu.hpp"

namespace rip2alm {
namespace {

// Each round may bring further sums to the wrong side of 0. Along coupled hours that goes on for
// ten.
constexpr int kSharpenings = 30;
constexpr double kDependent = 1e-9;  // of its largest term: so little is left of a dependent sum
constexpr double kWipedOut = 1e-9;   // an entry that shrinks this much was on its way to 0

}  // namespace

/// Unknowns are relative changes and equations are divided by their terms, so that the pivots fall
/// on the entries that need change least.
void sharpen(const SparseView& a, const std::function<bool(int, double)>& allowed, Vec& v,
             Context& context) {
  std::vector<char> held(a.cols, 0);
  context.within(context.work() + kNegligibleWork, [&] {
    for (int round = 0; round < kSharpenings; ++round) {
      Sparse equations(a.rows);
      std::vector<double> residual;
      bool sharp = true;
      for (int j = 0; j < a.cols; ++j) {
        PreciseSum sum;
        a.each(j, [&](int i, double value) { sum.add(value, v[i]); });
        if (std::abs(sum.value.hi) > kSubtractionError * sum.terms && !allowed(j, sum.value.hi)) {
          held[j] = 1;
          sharp = false;
        }
        if (held[j] == 0 || sum.terms == 0) continue;
        a.each(j, [&](int i, double value) {
          if (value * v[i] != 0) equations.push(i, value * v[i] / sum.terms);
        });
        equations.close_column();
        residual.push_back(sum.value.hi / sum.terms);
      }
      if (sharp) return;
      const std::vector<double> change =
          factor_lu<double>(equations.view(), kDependent, context).solve_transposed(residual);
      for (int i = 0; i < a.rows; ++i) {
        v[i] = std::abs(1 - change[i]) <= kWipedOut ? 0 : v[i] - change[i] * v[i];
      }
    }
  });
}

}  // namespace rip2alm
