#include "rip2alm/conic/evaluator.hpp"

namespace rip2alm {
namespace {

constexpr double kWorthExamining = 1e-7;  // sharpening mends about this much
constexpr double kMostPessimism = 30;     // an estimate is noisy, so checks never become rare

}  // namespace

Errors ConicEvaluator::estimate(const ConeIterate& at, const Vec& primal, const Vec& dual) const {
  const ConeProgram& p = program();
  const double curved = p.P.cols() > 0 ? at.x.dot(p.curvature(at.x, context_)) / 2 : 0;
  const double above = curved + p.q.dot(at.x);
  const double below = -curved - p.b.dot(at.z);
  const double size = std::min(std::abs(above), std::abs(above + p.offset));
  const double gap = std::max(std::abs(above - below), std::abs(at.s.dot(at.z)));
  return {primal.norm() / (1 + std::max(p.b.norm(), at.s.norm())), dual.norm() / (1 + p.q.norm()),
          gap / (std::min(1.0, 1 / form_.objective_unit()) + 2 * size)};
}

Quality ConicEvaluator::assess(const ConeIterate& at, Point& point) {
  point = form_.restore(at, Affine::point);
  return checker_.assess(point);
}

void ConicEvaluator::assess(const ConeIterate& at, const Errors& estimate) {
  Point point;
  const Quality quality = assess(at, point);
  const double ratio = quality.errors.worst() / estimate.worst();
  if (ratio > 0) ratio_ = std::min(ratio, kMostPessimism);
  const double tilt = quality.errors.primal / quality.errors.dual * estimate.dual / estimate.primal;
  if (tilt > 0) tilt_ = clip(tilt, 1 / kMostPessimism, kMostPessimism);
}

void ConicEvaluator::report(const ConeIterate& at) {
  driver_.report([&] {
    Point point = form_.restore(at, Affine::point);
    if (!watcher_) watcher_.emplace(checker_.problem(), driver_);
    return watcher_->measure(point);
  });
}

double ConicEvaluator::farkas_estimate(const ConeIterate& direction) const {
  const double proven = -program().b.dot(direction.z);
  return proven > 0 ? largest(program().transposed_times(direction.z, context_)) / proven : kInf;
}

double ConicEvaluator::ray_estimate(const ConeIterate& direction) const {
  const ConeProgram& p = program();
  const double descent = -p.q.dot(direction.x);
  if (!(descent > 0)) return kInf;
  return std::max(largest(p.times(direction.x, context_) + direction.s),
                  largest(p.curvature(direction.x, context_))) /
         descent;
}

double ConicEvaluator::certificate_error(const ConeIterate& direction) const {
  return std::min(farkas_estimate(direction), ray_estimate(direction));
}

bool ConicEvaluator::examine(const ConeIterate& direction) {
  bool infeasible = farkas_estimate(direction) <= kWorthExamining;
  bool unbounded = ray_estimate(direction) <= kWorthExamining;
  if (!infeasible && !unbounded) return false;
  if (form_.is_dual()) std::swap(infeasible, unbounded);
  const Point restored = form_.restore(direction, Affine::direction);
  return (infeasible && checker_.examine_farkas(restored)) ||
         (unbounded && checker_.examine_ray(restored));
}

}  // namespace rip2alm
