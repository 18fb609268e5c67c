#include "rip2alm/solve/sifting.hpp"

#include <utility>

#include "rip2alm/check/doubt.hpp"
#include "rip2alm/solve/pipeline.hpp"

namespace rip2alm {
namespace {

constexpr double kUsefulStart = 1;  // a point with larger errors is a worse start than none

class Sifter {
 public:
  Sifter(Pool& pool, const Settings& settings, Recorder& recorder, Context& context)
      : pool_(pool), recorder_(recorder), context_(context) {
    settings_.tol = settings.tol;
    settings_.presolve = settings.presolve;
    settings_.scale = settings.scale;
    settings_.crossover = settings.crossover;
    if (recorder.best_error() < kUsefulStart) start_ = recorder.best();
    // A vertex has another y, which may take a pricing function many more calls to accept.
    if (pool.has_pricing_functions() && settings.crossover == Crossover::automatic &&
        recorder.optimal() &&
        find_doubt(pool.restricted(), pool.expand(recorder.best()), recorder.best_error(),
                   settings.tol, context) == Doubt::none) {
      settings_.crossover = Crossover::never;
    }
  }

  /// Returns nothing if the pool has grown.
  std::optional<Stop> round() {
    const Problem problem = pool_.restricted();
    const Hooks none;
    Recorder nested(settings_, none, context_);
    SolverCache cache;
    const Point warm = start_ ? pool_.expand(*start_) : Point();
    const Stop stop =
        run_pipeline(problem, start_ ? &warm : nullptr, settings_, cache, nested, context_, false);
    Evidence evidence = nested.evidence();
    Result found = nested.release();
    recorder_.absorb(found.stats);
    if (stop == Stop::time_limit || stop == Stop::requested) return stop;

    if (evidence.farkas.size() > 0) return try_farkas(std::move(evidence.farkas));
    if (evidence.ray.size() > 0 && evidence.feasible_point) {
      const Point few = pool_.compress(found.point, evidence.ray);
      found.quality.errors.dual = found.quality.errors.gap = kInf;  // no y is feasible
      recorder_.impose(few, found.quality);
      recorder_.evidence().ray = evidence.ray(pool_.places_of(few.support));
      recorder_.evidence().feasible_point = true;
      return Stop::settled;
    }
    return try_point(problem, found, evidence.doubt);
  }

 private:
  std::optional<Stop> try_farkas(Vec farkas) {
    const Offer offer = pool_.probe(farkas, 0, Pool::Reach::all, {});
    if (offer.violations.count == 0) {
      recorder_.evidence().farkas = std::move(farkas);
      return Stop::settled;
    }
    start_.reset();
    pool_.add(offer.columns);
    return std::nullopt;
  }

  /// A vertex is exact, so no column may object to it. Any other point has the tolerance.
  std::optional<Stop> try_point(const Problem& problem, Result& found, Doubt doubt) {
    if (!found.point.y.allFinite()) return Stop::stalled;
    const bool vertex = !found.point.basis.empty();
    Optimality optimality(problem, context_);
    const Offer offer = pool_.probe(found.point.y, 1, Pool::Reach::all, optimality.error_scale());
    const bool objected = offer.violations.count > 0;
    const Quality quality =
        objected ? optimality.measure(found.point, vertex, offer.violations) : found.quality;
    const bool within = quality.errors.worst() <= settings_.tol;
    start_ = pool_.compress(found.point);
    if (within && (!objected || (!vertex && doubt == Doubt::none))) {
      recorder_.impose(*start_, quality);
      recorder_.evidence().doubt = doubt;
      return Stop::settled;
    }
    recorder_.offer(*start_, quality);
    recorder_.report_progress(quality);
    if (!objected) return Stop::stalled;
    pool_.add(offer.columns);
    return std::nullopt;
  }

  Pool& pool_;
  Recorder& recorder_;
  Context& context_;
  Settings settings_;
  std::optional<Point> start_;
};

}  // namespace

Stop sift(Pool& pool, const Settings& settings, Recorder& recorder, Context& context) {
  recorder.begin_phase("sifting");
  Sifter sifter(pool, settings, recorder, context);
  // A pricing function may never run out of columns, so rounds count as outer steps.
  for (int steps = recorder.steps(); steps <= settings.max_iter; ++steps) {
    if (const auto stop = sifter.round()) return *stop;
  }
  return Stop::iteration_limit;
}

}  // namespace rip2alm
