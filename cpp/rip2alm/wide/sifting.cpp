#include "rip2alm/wide/sifting.hpp"

#include <utility>

#include "rip2alm/check/doubt.hpp"
#include "rip2alm/qp/plan.hpp"
#include "rip2alm/wide/masking.hpp"

namespace rip2alm {
namespace {

constexpr double kUsefulStart = 1;    // a point with larger errors is a worse start than none
constexpr int kSmallObjections = 50;  // beside one for each row; lists of columns have far fewer

class Sifter {
 public:
  Sifter(Pool& pool, Driver& driver) : pool_(pool), driver_(driver) {
    settings_.tol = driver.settings.tol;
    settings_.presolve = driver.settings.presolve;
    settings_.scale = driver.settings.scale;
    settings_.crossover = driver.settings.crossover;
    if (driver.best_error() < kUsefulStart) start_ = driver.best();
    // A pricing function shows its most negative column. Short of a vertex, that may be one that
    // the pool holds, within the tolerance, and it then hides all that are in smaller units.
    if (pool.has_pricing_functions() && driver.settings.crossover == Crossover::automatic) {
      settings_.crossover = Crossover::always;
      vertex_optional_ = true;
    }
  }

  /// Returns nothing if the pool has grown.
  std::optional<Stop> round() {
    const Problem problem = pool_.restricted();
    const Point warm = start_ ? pool_.expand(*start_) : Point();
    Driver inner(settings_, driver_, Nesting::counted);
    Result found = solve_quadratic(problem, start_ ? &warm : nullptr, inner, false);
    Evidence& evidence = inner.evidence;
    if (evidence.farkas.size() > 0) return try_farkas(std::move(evidence.farkas));
    if (evidence.ray.size() > 0 && evidence.feasible_point) {
      const Point few = pool_.compress(found.point, evidence.ray);
      found.quality.errors.dual = found.quality.errors.gap = kInf;  // no y is feasible
      driver_.impose(few, found.quality);
      driver_.evidence.ray = evidence.ray(pool_.places_of(few.support));
      driver_.evidence.feasible_point = true;
      return Stop::settled;
    }
    if (vertex_optional_ && evidence.doubt == Doubt::no_vertex) evidence.doubt = Doubt::none;
    return try_point(problem, found, evidence.doubt);
  }

 private:
  std::optional<Stop> try_farkas(Vec farkas) {
    const Offer offer = pool_.probe(farkas, 0, Pool::Reach::all, {});
    if (offer.violations.count == 0) {
      driver_.evidence.farkas = std::move(farkas);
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
    const Point& point = start_.emplace(pool_.compress(found.point));
    if (within && vertex && !objected && offer.masking_terms > 0) {
      const Unmasked hidden =
          unmask(pool_, found.point.y, offer.masking_terms, optimality.error_scale());
      if (hidden.columns.size() > 0) {
        pool_.add(hidden.columns);
        return std::nullopt;
      }
      if (!hidden.clear) doubt = Doubt::cancellation;
    }
    if (within && (!objected || (doubt == Doubt::none &&
                                 (!vertex || is_endless(problem, found.point, quality))))) {
      driver_.impose(point, quality);
      driver_.evidence.doubt = doubt;
      return Stop::settled;
    }
    driver_.offer(point, quality);
    driver_.report(quality);
    if (!objected) return Stop::stalled;
    pool_.add(offer.columns);
    return std::nullopt;
  }

  /// A pricing function over a continuum objects to every vertex. Once it has done so often, and
  /// within the tolerance, the vertex is held to the test of any other point.
  bool is_endless(const Problem& problem, const Point& point, const Quality& quality) {
    return vertex_optional_ && ++small_objections_ > kSmallObjections + problem.rows() &&
           find_doubt(problem, point, quality.errors.worst(), settings_.tol, context_) ==
               Doubt::none;
  }

  Pool& pool_;
  Driver& driver_;
  Context& context_ = driver_.context;
  Settings settings_;
  std::optional<Point> start_;
  bool vertex_optional_ = false;
  int small_objections_ = 0;
};

}  // namespace

Stop sift(Pool& pool, Driver& driver) {
  driver.begin_phase(PhaseKind::sifting);
  Sifter sifter(pool, driver);
  // A pricing function may never run out of columns, so rounds count as outer steps.
  for (int steps = driver.steps(); steps <= driver.settings.max_iter; ++steps) {
    if (const auto stop = sifter.round()) return *stop;
  }
  return Stop::iteration_limit;
}

}  // namespace rip2alm
