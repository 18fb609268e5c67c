#include "rip2alm/conic/checker.hpp"

#include "rip2alm/check/certificate.hpp"
#include "rip2alm/cones/psd_distance.hpp"
#include "rip2alm/conic/membership.hpp"
#include "rip2alm/conic/violation.hpp"

namespace rip2alm {
namespace {

// A larger error, beside the largest terms, is not noise.
constexpr CertificateError kNearProof{1e-6, kCertificateTolerance};
constexpr double kFarthestReach = 1e6;  // of a variable that nothing limits; the tolerance leaves 1
constexpr double kGrownMultiplier = 1e3;   // its terms in the gap, over the objective
constexpr double kUsualCancellation = 30;  // among the many violations of a large problem

}  // namespace

ConicChecker::ConicChecker(const Entries& entries, Recorder& recorder)
    : entries_(entries),
      problem_(entries.form().problem()),
      recorder_(recorder),
      layout_(0, {problem_.cones.begin(), problem_.cones.end()}),
      with_equations_(problem_),
      rows_(problem_.linear, context_),
      optimality_(equations_, context_),
      unit_(data_units(equations_)) {
  for (const Cone& cone : problem_.cones) projections_.push_back(make_projection(cone));
  const Vec sums = product_and_terms(problem_.G, Vec::Ones(problem_.G.cols), context_);
  data_size_ = block_norms(as_vector(problem_.h).cwiseAbs() + sums.tail(layout_.size()));
}

Vec ConicChecker::block_norms(const Vec& v) const {
  Vec norms(layout_.count());
  for (int k = 0; k < layout_.count(); ++k) {
    norms[k] = v.segment(layout_.start(k), layout_.size(k)).norm();
  }
  return norms;
}

Vec ConicChecker::distances(const Vec& v, const Vec& enough) {
  Vec out(layout_.count());
  layout_.each(context_, [&](int k, Context& own) {
    const Values block = as_values(v).subspan(layout_.start(k), layout_.size(k));
    const Cone& cone = layout_.cones()[k];
    out[k] = cone.kind == Cone::Kind::psd ? psd_distance(block, cone.order, enough[k], own)
                                          : projections_[k]->distance(block, own);
  });
  return out;
}

bool ConicChecker::in_cones(const Vec& v, bool dual) const {
  for (int k = 0; k < layout_.count(); ++k) {
    const Cone& cone = layout_.cones()[k];
    Vec part = v.segment(layout_.start(k), layout_.size(k));
    if (dual && !cone.symmetric()) {
      part.setZero();
      for (const auto [i, j, value] : dual_to_primal(cone))
        part[i] += value * v[layout_.start(k) + j];
    }
    if (!lies_in(cone, std::move(part), context_)) return false;
  }
  return true;
}

void ConicChecker::move_into_dual_cone(Vec& u) {
  const Vec negated = -u;
  Vec move = Vec::Zero(u.size());
  layout_.each(context_, [&](int k, Context& own) {
    const int at = layout_.start(k);
    const bool inside =  // a factorisation tells that, for far less than a projection
        layout_.cones()[k].kind == Cone::Kind::psd &&
        is_semidefinite(as_values(u).subspan(at, layout_.size(k)), layout_.cones()[k].order, 0,
                        own);
    if (!inside) projections_[k]->project(&negated[at], &move[at], false, own);
  });
  u += move;
}

Quality ConicChecker::measure(Point& point, double of_interest, Distances how) {
  move_into_dual_cone(point.u);
  point.x = point.x.cwiseMax(entries_.lower()).cwiseMin(entries_.upper());
  Point both{std::move(point.x), joined(point.y, point.u), {}, {}};
  Quality quality = optimality_.measure(both);
  point.x = std::move(both.x);
  point.y = both.y.head(point.y.size());

  const Vec sums = product_and_terms(problem_.G, point.x, context_);
  const Vec slack = as_vector(problem_.h) - sums.head(layout_.size());
  const Vec terms = block_norms(as_vector(problem_.h).cwiseAbs() + sums.tail(layout_.size()));
  const double unit = clip(largest(terms), unit_.primal, 1);
  const Vec size = unit + terms.array().min(kTermCap * (1 + data_size_.array()));
  const double enough = how == Distances::bounded ? of_interest : 0;
  const Vec distance = distances(slack, enough * size);
  // A distance is known only to the rounding of its terms. Where they do not cancel, the scaled
  // error tells what that hides.
  const Vec uncancelled = block_norms(slack);
  const Vec outside = ((distance - kSubtractionError * uncancelled).cwiseMax(0) +
                       kSubtractionError * (terms - uncancelled))
                          .cwiseQuotient(size);
  quality.errors.primal =
      outside.allFinite() ? std::max(rows_.primal_error(point.x), largest(outside)) : kInf;

  const Errors& plain = quality.errors;  // the dual one may yet be excused as rounding
  if (plain.worst() < kInf && std::max(plain.primal, plain.gap) <= of_interest)
    raise_to_scaled_errors(point, slack, distance, enough, quality);
  return quality;
}

/// With no interior, the objective gains as the root of a violation, and the multiplier grows as
/// its inverse. The gain is then twice what that multiplier says of the way back into the cone.
double ConicChecker::worth_of_no_interior(const Vec& u, const Vec& slack, const Vec& distances,
                                          double objective) {
  double worth = 0;
  for (int k = 0; k < layout_.count(); ++k) {
    const auto block = Eigen::seqN(layout_.start(k), layout_.size(k));
    const double size = slack(block).norm();
    if (u(block).norm() * size < kGrownMultiplier * objective ||
        distances[k] <= kSubtractionError * size)
      continue;
    Vec nearest(layout_.size(k));
    projections_[k]->project(&slack[layout_.start(k)], nearest.data(), false, context_);
    worth += 2 * u(block).dot(nearest - slack(block));
  }
  return worth;
}

/// Huge iterates excuse nothing in an entry in which they cancel.
void ConicChecker::cap(NaturalSizes& sizes) const {
  const int linear = entries_.layout().count() - layout_.count();
  for (int k = 0; k < layout_.count(); ++k) {
    const double most = kTermCap * (1 + data_size_[k]);
    entries_.each_diagonal(linear + k, [&](int i) {
      sizes.entry[i] = std::min(sizes.entry[i], std::max(most, std::abs(sizes.value[i])));
    });
    entries_.size_others(linear + k, sizes.entry);
  }
}

void ConicChecker::raise_to_scaled_errors(const Point& point, const Vec& slack,
                                          const Vec& distances, double enough, Quality& quality) {
  const double value =
      std::min(std::abs(quality.objective), std::abs(quality.objective - problem_.linear.offset));
  const double unit = unit_.dual * clip(largest(point.x), unit_.primal, 1);
  NaturalSizes sizes = find_sizes(entries_, point.x, value, unit, kFarthestReach, context_);
  cap(sizes);
  const Vec z = entries_.form().multipliers(point, context_);
  Errors& errors = quality.errors;
  errors.primal = scaled_violation(entries_, sizes, distances, errors.primal, enough, context_);
  errors.dual = dual_error(entries_, sizes, point.x, z, optimality_.error_scale(), context_);
  // Many small residuals can cancel uᵀ(h − Gx) in the difference of the objectives.
  const Overlap worth = overlap(entries_, sizes, z);
  errors.gap = std::max({errors.gap * (unit + 2 * value), worth.of_cones,
                         worth.violations / kUsualCancellation,
                         worth_of_no_interior(point.u, slack, distances, sizes.objective)}) /
               (sizes.objective + value);
}

Quality ConicChecker::assess(Point& point, double of_interest, Distances how) {
  const Quality quality = measure(point, of_interest, how);
  if (!(quality.errors.worst() > of_interest)) recorder_.offer(point, quality);
  return quality;
}

bool ConicChecker::examine_farkas(const Point& direction) {
  const Vec both = joined(direction.y, direction.u);
  const auto onto_faces = [&](Vec& v) {
    for (int k = 0; k < layout_.count(); ++k) {
      settle_on_dual_face(layout_.cones()[k], &v[direction.y.size() + layout_.start(k)]);
    }
  };
  const auto inside = [&](const Vec& v) { return in_cones(v.tail(layout_.size()), true); };
  CertificateSearch search(equations_, kNearProof, context_);
  return record(
      search.in_direction(Proof::farkas, both, Vec::Ones(both.size()), onto_faces, inside),
      recorder_.evidence.farkas);
}

bool ConicChecker::examine_ray(const Point& direction) {
  const auto inside = [&](const Vec& d) {
    const Vec sums = product_and_terms(problem_.G, d, context_);
    const auto slack = -sums.head(layout_.size()).array();
    const auto rounding = kCertificateTolerance * sums.tail(layout_.size()).array();
    return in_cones((slack.abs() <= rounding).select(0.0, slack), false);
  };
  const Vec& d = direction.x;
  CertificateSearch search(problem_.linear, kNearProof, context_);
  Vec found = search.in_direction(Proof::ray, d, Vec::Ones(d.size()), [](Vec&) {}, inside);
  return record(std::move(found), recorder_.evidence.ray);
}

Vec ConicChecker::bound_multipliers(const Point& point, bool exact) const {
  return optimality_.bound_multipliers({point.x, joined(point.y, point.u), {}, {}}, exact);
}

}  // namespace rip2alm
