// Refinement converges if r has no part in the null space. Otherwise each step adds the same null
// vector, which is then projected out of r. Rounding is as large as the proximal terms, so that
// vector is not r's own part, and a few may be needed. The solution is cleared in the same way.
#include "rip2alm/linalg/least_squares.hpp"

namespace rip2alm {
namespace {

constexpr int kMostProximalSteps = 40;   // enough where each gains a third of a digit
constexpr int kMostNullVectors = 60;     // each takes some six solves
constexpr double kSolvedShare = 1e-13;   // of the right-hand side: a residual at rounding level,
constexpr double kSingularShare = 1e-9;  // and one that refinement leaves in no regular system
constexpr double kNullShare = 1e-7;      // of a vector: an image that the proximal terms outweigh
constexpr double kNewShare = 1e-6;       // of a null vector: less is the error of the known ones

class LeastSquares {
 public:
  LeastSquares(const SingularSystem& system, Context& context)
      : system_(system), context_(context) {}

  /// Takes the null part out of r, and sets d to a solution. Returns whether all of it was found.
  bool clear_and_solve(Vec& r, Vec& d) {
    const double size = r.norm();
    for (;;) {
      project(r);
      Vec rest;
      if (refine(r, size, d, rest)) return true;
      if (length(null_) >= kMostNullVectors || !learn_null_vectors(std::move(rest))) return false;
    }
  }

  /// The image of a drift along the null space is 0 but for its rounding, which goes the next time.
  void remove_drift(Vec& d) const {
    Vec rest;
    for (int round = 0; round < 2; ++round) {
      const Vec r = image(d);
      refine(r, r.norm(), d, rest);
    }
  }

 private:
  [[nodiscard]] Vec image(Vec v) const {
    system_.multiply(v);
    return v;
  }
  [[nodiscard]] Vec inverse(Vec v) const {
    system_.solve(v);
    return v;
  }
  void project(Vec& v) const {
    for (const Vec& known : null_) v -= known.dot(v) * known;
  }

  /// Returns whether the residual, `rest`, all but vanished beside `size`.
  bool refine(const Vec& r, double size, Vec& d, Vec& rest) const {
    d = inverse(r);
    double before = kInf;
    for (int step = 0;; ++step) {
      context_.poll();
      rest = r - image(d);
      const double now = rest.cwiseProduct(system_.weights).norm();
      if (now <= kSolvedShare * size || !(now < kProgress * before) || step == kMostProximalSteps)
        return now <= kSingularShare * size;
      before = now;
      d += inverse(rest);
    }
  }

  bool learn_null_vectors(Vec rest) {
    const Vec drift = inverse(std::move(rest));
    const int known = length(null_);
    for (const bool first : {true, false}) {
      Vec part = drift;
      auto other =
          first ? part.tail(part.size() - system_.first_entries) : part.head(system_.first_entries);
      other.setZero();
      for (int pass = 0; pass < 2; ++pass) {  // each leaves some 1e-8 of the part in the range
        project(part);
        part -= inverse(image(part));
        other.setZero();
      }
      project(part);
      const double size = part.norm();
      if (size > kNewShare * drift.norm() && image(part).norm() <= kNullShare * size)
        null_.emplace_back(part / size);
    }
    return length(null_) > known;
  }

  const SingularSystem& system_;
  Context& context_;
  std::vector<Vec> null_;  // orthonormal
};

}  // namespace

Vec least_squares_solution(const SingularSystem& system, Vec r, Context& context) {
  LeastSquares method(system, context);
  Vec d;
  if (!method.clear_and_solve(r, d)) {
    method.remove_drift(d);
    return d;
  }
  method.clear_and_solve(d, r);
  return d;
}

}  // namespace rip2alm
