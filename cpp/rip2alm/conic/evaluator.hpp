// Takes the iterates of a cone program to the checker, when they look worth its cost.
#pragma once

#include "rip2alm/check/certificate.hpp"
#include "rip2alm/conic/checker.hpp"
#include "rip2alm/conic/form.hpp"
#include "rip2alm/run/driver.hpp"

namespace rip2alm {

class ConicEvaluator {
 public:
  ConicEvaluator(const ConicForm& form, ConicChecker& checker, Driver& driver)
      : form_(form), checker_(checker), driver_(driver) {}

  [[nodiscard]] const ConicForm& form() const { return form_; }
  [[nodiscard]] const ConeProgram& program() const { return form_.program(); }
  [[nodiscard]] Driver& driver() const { return driver_; }

  /// The errors in the program's own units, from the residuals Mx + s − b and Px + q + Mᵀz.
  [[nodiscard]] Errors estimate(const ConeIterate& at, const Vec& primal, const Vec& dual) const;
  /// The error on the user's data that an estimate stands for, going by the last check.
  [[nodiscard]] double expected(const Errors& estimate) const { return ratio_ * estimate.worst(); }
  /// The same for the primal error over the dual.
  [[nodiscard]] double expected_lag(const Errors& estimate) const {
    return tilt_ * estimate.primal / estimate.dual;
  }
  /// From now on a check costs more than a step.
  void expect_dear_checks();
  /// Checks whether the iterate is optimal, and learns from it what to expect.
  void assess(const ConeIterate& at, const Errors& estimate);
  /// Offers it whatever its errors, and leaves the user's point in `point`.
  Quality assess(const ConeIterate& at, Point& point);
  /// Shows its errors to a caller who asked for progress.
  void report(const ConeIterate& at);

  /// How far a direction is from proving either side infeasible; 0 is a proof.
  [[nodiscard]] double certificate_error(const ConeIterate& direction) const;
  /// Whether it holds a certificate, which is then in the recorder.
  bool examine(const ConeIterate& direction);
  /// What a direction all but proved, if any did.
  [[nodiscard]] Doubt near_proof() const { return near_proof_; }

 private:
  /// Whether a proof of that kind for the program is a Farkas vector for the user.
  [[nodiscard]] bool is_farkas(Proof kind) const {
    return (kind == Proof::farkas) != form_.is_dual();
  }
  bool proves(Proof kind, const ConeIterate& direction);
  [[nodiscard]] double farkas_estimate(const ConeIterate& direction) const;
  [[nodiscard]] double ray_estimate(const ConeIterate& direction) const;

  const ConicForm& form_;
  ConicChecker& checker_;
  Driver& driver_;
  Context& context_ = driver_.context;
  std::optional<ConicChecker>
      watcher_;  // projections have a memory, which watching must not change
  double sharpened_at_ = kInf;
  Doubt near_proof_ = Doubt::none;
  Distances distances_ = Distances::exact;
  double tilt_ = 1;
  double ratio_ = 0.05;  // hopeful, since a needless check costs less than a needless step
};

}  // namespace rip2alm
