#include "rip2alm/conic/evaluator.hpp"

#include "rip2alm/conic/face.hpp"

namespace rip2alm {
namespace {

constexpr double kWorthExamining = 1e-7;   // sharpening mends about this much
constexpr double kSharperDirection = 0.1;  // than the last that was sharpened in vain
constexpr double kAllButProof = 1e-9;      // any solution is then a billion units away
constexpr double kWaryRatio =
    6;  // of an error to its estimate: the first check then usually passes
constexpr double kMostPessimism = 30;  // an estimate is noisy, so checks never become rare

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

void ConicEvaluator::expect_dear_checks() {
  distances_ = Distances::bounded;
  ratio_ = kWaryRatio;
}

Quality ConicEvaluator::assess(const ConeIterate& at, Point& point) {
  point = form_.restore(at, Affine::point);
  return checker_.assess(point);
}

void ConicEvaluator::assess(const ConeIterate& at, const Errors& estimate) {
  Point point = form_.restore(at, Affine::point);
  const Quality quality = checker_.assess(point, driver_.tol(), distances_);
  const double ratio = quality.errors.worst() / estimate.worst();
  if (ratio > 0) ratio_ = std::min(ratio, kMostPessimism);
  const double tilt = quality.errors.primal / quality.errors.dual * estimate.dual / estimate.primal;
  if (tilt > 0) tilt_ = clip(tilt, 1 / kMostPessimism, kMostPessimism);
}

void ConicEvaluator::report(const ConeIterate& at) {
  driver_.report([&] {
    Point point = form_.restore(at, Affine::point);
    if (!watcher_) watcher_.emplace(checker_.entries(), driver_);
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

bool ConicEvaluator::proves(Proof kind, const ConeIterate& direction) {
  const Point restored = form_.restore(direction, Affine::direction);
  return is_farkas(kind) ? checker_.examine_farkas(restored) : checker_.examine_ray(restored);
}

bool ConicEvaluator::examine(const ConeIterate& direction) {
  for (const Proof kind : {Proof::farkas, Proof::ray}) {
    const auto estimate = [&](const ConeIterate& d) {
      return kind == Proof::farkas ? farkas_estimate(d) : ray_estimate(d);
    };
    const double error = estimate(direction);
    if (!(error <= kWorthExamining)) continue;
    if (proves(kind, direction)) return true;
    if (!(error < kSharperDirection * sharpened_at_)) continue;
    sharpened_at_ = error;
    ConeIterate sharp = direction;
    context_.within(context_.work() + kNegligibleWork,
                    [&] { sharpen_on_face(program(), kind, sharp, context_); });
    if (proves(kind, sharp)) return true;
    if (std::min(error, estimate(sharp)) <= kAllButProof)
      near_proof_ = is_farkas(kind) ? Doubt::nearly_infeasible : Doubt::nearly_unbounded;
  }
  return false;
}

}  // namespace rip2alm
