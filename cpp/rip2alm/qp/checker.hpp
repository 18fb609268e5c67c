// Checks points and certificates of the presolved problem on the user's own data.
#pragma once

#include "rip2alm/check/certificate.hpp"
#include "rip2alm/check/optimality.hpp"
#include "rip2alm/check/recorder.hpp"
#include "rip2alm/presolve/presolve.hpp"
#include "rip2alm/presolve/scaling.hpp"

namespace rip2alm {

class SolutionChecker {
 public:
  SolutionChecker(const Problem& original, const Presolve& presolve, Recorder& recorder)
      : original_(original), presolve_(presolve), recorder_(recorder) {}

  /// Restores the point in place, and measures it.
  Quality measure(Point& point);
  /// Also offers it to the recorder.
  Quality assess(Point& point);
  /// The same for a point of the original problem.
  Quality assess_original(Point& point);

  /// Looks in a direction along which the iterates move for a proof of infeasibility (y) or a ray
  /// (x), and records what it finds. Entries are compared in scaled units to tell noise from
  /// signal.
  bool examine(const Point& direction, const Scaling& scaling);
  /// The same for candidates in the original problem, which are sharpened; either may be empty.
  bool examine_original(Vec farkas, Vec ray);
  /// Keeps a point of the original problem, whatever its objective, if it is feasible.
  bool examine_feasible_point(Point& point, bool finished) {
    return recorder_.offer_as_feasible(point, optimality_.measure(point, finished));
  }
  /// Keeps the rounding of a solution in twice the precision, whose objective without the offset is
  /// given. Doubt remains only if rounding has changed that.
  void accept_finished(Point& point, double objective);
  [[nodiscard]] bool saw_near_certificate() const { return search_.came_near(); }

  [[nodiscard]] const Problem& original() const { return original_; }
  Optimality& optimality() { return optimality_; }
  Recorder& recorder() { return recorder_; }

 private:
  const Problem& original_;
  const Presolve& presolve_;
  Recorder& recorder_;
  Context& context_ = recorder_.context;
  Optimality optimality_{original_, context_};
  static constexpr double kWorthSharpening = 1e-8;  // what differences of iterates are good to
  CertificateSearch search_{original_, {0, kWorthSharpening}, context_};
};

}  // namespace rip2alm
