// Checks points and certificates of a conic problem on the user's own data.
#pragma once

#include "rip2alm/check/optimality.hpp"
#include "rip2alm/check/recorder.hpp"
#include "rip2alm/conic/sizes.hpp"
#include "rip2alm/model/equations.hpp"

namespace rip2alm {

/// How a large matrix's distance from its cone is found: from its eigenvalues, or as a bound from a
/// few Cholesky factors. That may be far too large, but only where it passes the tolerance or
/// fails.
enum class Distances : std::uint8_t { exact, bounded };

/// Once u is in K*, the dual error, the gap and a Farkas vector are those of the QP that has Gx = h
/// in place of the cones. So only what lies in a cone is checked here. Each error is taken twice:
/// in the user's units, and against sizes that follow any change of them.
class ConicChecker {
 public:
  /// Both arguments have to outlive this object.
  ConicChecker(const Entries& entries, Recorder& recorder);

  /// Moves x into its bounds and u into K*, and measures the point. Errors above `of_interest` may
  /// be understated.
  Quality measure(Point& point, double of_interest = kInf, Distances how = Distances::exact);
  /// Also offers it to the recorder, unless it has such errors.
  Quality assess(Point& point, double of_interest = kInf, Distances how = Distances::exact);
  /// Each records a certificate, if the direction is one but for noise: y and u, or x.
  bool examine_farkas(const Point& direction);
  bool examine_ray(const Point& direction);

  [[nodiscard]] const Entries& entries() const { return entries_; }
  [[nodiscard]] const Problem& with_equations() const { return equations_; }
  [[nodiscard]] Vec bound_multipliers(const Point& point, bool exact) const;

 private:
  void move_into_dual_cone(Vec& u);
  void cap(NaturalSizes& sizes) const;
  double worth_of_no_interior(const Vec& u, const Vec& slack, const Vec& distances,
                              double objective);
  void raise_to_scaled_errors(const Point& point, const Vec& slack, const Vec& distances,
                              double enough, Quality& quality);
  /// The distance of each block of v from K. A bound will do for it, if within `enough`.
  Vec distances(const Vec& v, const Vec& enough);
  /// Whether v lies in K, or in K*, as a certificate must.
  [[nodiscard]] bool in_cones(const Vec& v, bool dual) const;
  [[nodiscard]] Vec block_norms(const Vec& v) const;

  const Entries& entries_;
  const ConicProblem& problem_;
  Recorder& recorder_;
  Context& context_ = recorder_.context;
  ConeLayout layout_;
  std::vector<std::unique_ptr<Projection>> projections_;
  WithEquations with_equations_;
  const Problem& equations_ = with_equations_.problem();
  Optimality rows_, optimality_;  // of the linear part, and with the equations
  DataUnits unit_;
  Vec data_size_;  // of each block of |h| + |G| 1
};

}  // namespace rip2alm
