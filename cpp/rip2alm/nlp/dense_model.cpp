// Sweeps of coordinate descent find the face, and Newton steps cross it however ill conditioned it
// is.
#include "rip2alm/nlp/dense_model.hpp"

#include <utility>

#include "rip2alm/linalg/symmetric.hpp"

namespace rip2alm {
namespace {

constexpr int kMostRounds = 200;     // each settles a face; the caller's next step can go on
constexpr int kSweeps = 5;           // in a round: together they cost less than its factor
constexpr int kProjectedTrials = 4;  // projected steps to try before stopping at the first kink

struct DenseModel {
  const Dense& h;
  const Separable& term;
  Vec x, gradient;

  void move_to(int j, double value) {
    if (value != x[j]) gradient += (value - x[j]) * h.col(j);
    x[j] = value;
  }

  void sweep() {
    for (int j = 0; j < x.size(); ++j) {
      if (!(h(j, j) > 0)) continue;
      const double v = x[j] - gradient[j] / h(j, j);
      const double shrink = term.weight()[j] / h(j, j);
      move_to(j, clip(v - clip(v, -shrink, shrink), term.lower()[j], term.upper()[j]));
    }
  }

  /// Returns whether the step met a kink, so that the face is now smaller.
  bool newton_step(Context& context) {
    const auto is_free = term.is_free(x);
    std::vector<int> free = first_numbers(length(x));
    std::erase_if(free, [&](int j) { return !is_free[j]; });
    const Dense block = h(free, free);
    Dense factor = block;
    if (free.empty() || !cholesky(factor, context)) return false;
    const Vec slope = (gradient + term.nearest_subgradient(x, -gradient))(free);
    const auto l = std::as_const(factor).triangularView<Eigen::Lower>();
    const Vec d = l.transpose().solve(l.solve(-slope));
    const auto [all_low, all_high] = term.piece(x, 0 * x);
    const Vec low = all_low(free);
    const Vec high = all_high(free);
    const Vec from = x(free);
    const Vec room = ((d.array() > 0).select(high, low) - from).cwiseAbs();
    const double first_kink = std::min(1.0, room.cwiseQuotient(d.cwiseAbs()).minCoeff());
    const auto at = [&](double share) -> Vec {
      return (from + share * d).cwiseMax(low).cwiseMin(high);
    };
    const auto change = [&](const Vec& to) {
      return (to - from).dot(slope + block * (to - from) / 2);
    };
    Vec best = at(first_kink < 1 ? first_kink * (1 + kSubtractionError) : 1);
    for (int k = 0; k < kProjectedTrials && std::ldexp(1, -k) > first_kink; ++k) {
      if (const Vec to = at(std::ldexp(1, -k)); change(to) < change(best)) best = to;
    }
    if (!(change(best) <= 0)) return false;
    for (int k = 0; k < length(free); ++k) move_to(free[k], best[k]);
    return term.is_free(x).count() < length(free);
  }
};

}  // namespace

Vec minimise_dense(const Dense& h, Vec gradient, const Separable& term, Vec x, double tolerance,
                   Context& context) {
  DenseModel model{h, term, std::move(x), std::move(gradient)};
  for (int round = 0; round < kMostRounds; ++round) {
    const auto face = term.is_free(model.x);
    for (int k = 0; k < kSweeps; ++k) model.sweep();
    do {
      context.poll();
      context.charge(static_cast<double>(h.size()));
    } while (model.newton_step(context));
    const Vec least = model.gradient + term.nearest_subgradient(model.x, -model.gradient);
    if (least.norm() <= tolerance || (round > 0 && (term.is_free(model.x) == face).all())) break;
  }
  return model.x;
}

}  // namespace rip2alm
