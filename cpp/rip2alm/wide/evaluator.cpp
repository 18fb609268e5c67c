#include "rip2alm/wide/evaluator.hpp"

#include <utility>

namespace rip2alm {
namespace {

constexpr double kLevelChange = 0.1;  // an error that changes by less in a step has levelled off
constexpr double kAfterNoFind = 0.1;  // of the error; until then, another call would find little

}  // namespace

/// A pricing function is asked once the pool's own errors no longer hide what it would add, or
/// stop falling, as they do while the pool holds no feasible point.
bool WideEvaluator::worth_pricing(double restricted_error) {
  const double before = std::exchange(generation_.restricted, restricted_error);
  return restricted_error <= std::max(generation_.violation, recorder_.tol()) ||
         std::abs(restricted_error - before) < kLevelChange * restricted_error;
}

void WideEvaluator::note(Offer offer) {
  generation_.found = offer.violations.count > 0 ? std::move(offer.columns) : ColumnList{};
}

Quality WideEvaluator::assess(Point& point) {
  Optimality& optimality = source_.checker().optimality();
  Point pooled;
  sub_.with_multipliers(
      [&](const Vec& p) { source_.formulation().to_point(p, sub_.variable(), pooled); });
  Quality quality = optimality.measure(pooled);
  generation_.point = point = pool_.compress(pooled);
  generation_.found = {};
  const bool generating = pool_.has_pricing_functions();
  if (!pooled.y.allFinite() || (generating && !worth_pricing(quality.errors.worst()))) {
    return quality;
  }
  // After an accepted step the listed blocks are covered, unless signs of y had to be mended.
  Offer offer = pool_.probe(pooled.y, 1, Pool::Reach::uncovered, optimality.error_scale());
  if (offer.violations.count > 0) quality = optimality.measure(pooled, false, offer.violations);
  recorder_.offer(point, quality);
  if (generating) {
    generation_.violation =
        offer.violations.count > 0 ? offer.violations.error : kAfterNoFind * quality.errors.worst();
    note(std::move(offer));
  }
  return quality;
}

bool WideEvaluator::examine(const Point&, const Quality&) {
  SolutionChecker& checker = source_.checker();
  if (!examine_move(sub_, source_.formulation(), checker)) return false;
  Evidence evidence = std::exchange(checker.recorder().evidence, {});
  if (evidence.farkas.size() == 0) return true;
  Offer offer = pool_.probe(evidence.farkas, 0, Pool::Reach::all, {});
  if (offer.violations.count == 0) {
    recorder_.evidence.farkas = std::move(evidence.farkas);
    return true;
  }
  note(std::move(offer));
  return true;
}

}  // namespace rip2alm
