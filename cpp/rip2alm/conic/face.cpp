// With w = z − s, a complementary pair is z = Π*(w) and s = Π(−w). Any w gives a pair that is
// exactly in the cones, so the signs of w's eigenvalues name the face. Gauss–Newton steps on w then
// move the certificate within that face, and turn the face itself. For a ray, w has the opposite
// sign.
#include "rip2alm/conic/face.hpp"

namespace rip2alm {
namespace {

constexpr int kFaceSteps = 20;     // a few suffice, unless the face is degenerate
constexpr int kStepsToSettle = 2;  // while eigenvalues change sides, the residual may rise
constexpr double kQuadratic =
    0.1;  // a step that leaves more of the residual is not converging fast
constexpr double kFaceForcing = 1e-4;     // of the residual, for one step
constexpr double kMostKeptEntries = 1e6;  // of gradients: all of a small problem's, in 8 MB
constexpr int kMostFaceProducts = 2000;   // in one step

/// The least d with J d = rhs in the sense of least squares, by conjugate gradients (CGLS).
/// Rounding would cost an ill-conditioned J many times the steps, so the gradients are kept
/// orthogonal. They stop short of a d that is longer than `longest`.
template <class Times, class TransposedTimes>
Vec least_squares(Times times, TransposedTimes transposed_times, Vec rhs, double longest,
                  Context& context) {
  const double enough = kFaceForcing * rhs.norm();
  Vec direction = transposed_times(rhs);
  Vec d = Vec::Zero(direction.size());
  double energy = direction.squaredNorm();
  const double spent = square(kEpsilon) * energy;
  std::vector<Vec> gradients{direction.normalized()};
  for (int k = 0; k < kMostFaceProducts && rhs.norm() > enough && energy > spent; ++k) {
    context.poll();
    const Vec image = times(direction);
    const double step = energy / image.squaredNorm();
    if (!((d + step * direction).norm() < longest)) break;
    d += step * direction;
    rhs -= step * image;
    Vec gradient = transposed_times(rhs);
    for (const Vec& earlier : gradients) gradient -= earlier.dot(gradient) * earlier;
    const auto kept = static_cast<double>(gradient.size() * gradients.size());
    context.charge(kept / 2);
    if (kept < kMostKeptEntries) gradients.push_back(gradient.normalized());
    direction = gradient + gradient.squaredNorm() / energy * direction;
    energy = gradient.squaredNorm();
  }
  return d;
}

class FaceEquations {
 public:
  FaceEquations(const ConeProgram& program, Proof kind, Context& context)
      : p_(program),
        farkas_(kind == Proof::farkas),
        context_(context),
        projection_(p_.layout, farkas_ ? ConeSide::dual : ConeSide::primal) {}

  /// The unknowns are w, and then the x of a ray.
  Vec residual(const Vec& unknowns, ConeIterate& at) {
    projection_.project(unknowns.head(p_.rows()), farkas_ ? at.z : at.s, true, context_);
    if (!farkas_) at.x = unknowns.tail(p_.cols());
    return sums(at.x, farkas_ ? at.z : at.s);
  }

  Vec newton_step(const Vec& residual, double longest = kInf) {
    return least_squares([&](const Vec& d) { return times(d); },
                         [&](const Vec& r) { return transposed_times(r); }, -residual, longest,
                         context_);
  }

  Vec along_face(const Vec& d) {
    Vec out;
    projection_.differentiate(d, out, context_);
    return out;
  }

 private:
  Vec times(const Vec& d) {
    return sums(d.tail(d.size() - p_.rows()), along_face(d.head(p_.rows())));
  }

  Vec transposed_times(const Vec& r) {
    if (farkas_) return along_face(p_.times(r, context_));
    const Vec rows = r.head(p_.rows());
    return joined(along_face(rows),
                  p_.transposed_times(rows, context_) + p_.curvature(r.tail(p_.cols()), context_));
  }

  Vec sums(const Vec& x, const Vec& in_cone) {
    return farkas_ ? p_.transposed_times(in_cone, context_)
                   : joined(p_.times(x, context_) + in_cone, p_.curvature(x, context_));
  }

  const ConeProgram& p_;
  bool farkas_;
  Context& context_;
  ProductProjection projection_;
};

}  // namespace

void sharpen_on_face(const ConeProgram& program, Proof kind, ConeIterate& direction,
                     Context& context) {
  // The other half of the pair only tells the face. If it is the larger, so would be its rounding.
  Vec& own = kind == Proof::farkas ? direction.z : direction.s;
  Vec& other = kind == Proof::farkas ? direction.s : direction.z;
  if (other.norm() > own.norm() && own.norm() > 0) other *= own.norm() / other.norm();
  Vec unknowns = joined(own - other, kind == Proof::ray ? direction.x : Vec());
  FaceEquations face(program, kind, context);
  Vec residual = face.residual(unknowns, direction);
  for (int step = 0; step < kFaceSteps; ++step) {
    const Vec move = face.newton_step(residual);
    // Where the root is double, as on a degenerate face, a step goes only half of the way.
    const double single = face.residual(unknowns + move, direction).norm();
    const double twice = single > kQuadratic * residual.norm()
                             ? face.residual(unknowns + 2 * move, direction).norm()
                             : kInf;
    const bool gains =
        std::min(single, twice) < (step < kStepsToSettle ? kInf : kProgress * residual.norm());
    if (gains) unknowns += (twice < single ? 2 : 1) * move;
    residual = face.residual(unknowns, direction);
    if (!gains || residual.norm() <= kEpsilon * own.norm()) break;
  }
  // A projection leaves the rounding of the largest entry in all. A last step along the face is too
  // short to need one.
  const Vec move = face.newton_step(residual, kCertificateTolerance * own.norm());
  own += face.along_face(move.head(program.rows()));
  if (kind == Proof::ray) direction.x += move.tail(program.cols());
}

}  // namespace rip2alm
