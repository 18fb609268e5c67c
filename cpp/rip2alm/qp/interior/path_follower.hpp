// Predictor-corrector steps along the central path.
#pragma once

#include "rip2alm/qp/interior/central_path.hpp"

namespace rip2alm {

class PathFollower {
 public:
  /// `warm`, if given, solves a problem that is not far from this one. Directions are as exact as
  /// errors of `tolerance` need.
  PathFollower(const Formulation& formulation, const Pair* warm, double tolerance,
               NewtonSystem& system, Context& context);

  /// In the scaled problem.
  const Errors& measure();
  /// From a measured point. Returns false if no finite direction was found.
  bool step();

  [[nodiscard]] const PathVectors& at() const { return at_; }
  [[nodiscard]] const PathVectors& last_move() const { return move_; }

 private:
  struct Lengths {
    double primal;
    double dual;
  };
  /// The weights of a corrector, and the longest steps along the sum.
  struct Blend {
    Lengths weight, length;
  };

  void factor();
  void solve(bool with_residuals, PathVectors& d);
  void lift(const Vec& du, bool with_aim, bool with_residuals, PathVectors& d);
  Lengths longest_steps();
  Blend best_blend();
  void add_corrector(Lengths weight);
  Lengths find_step();
  Lengths centre_further(Lengths reached, double target);
  bool refine();
  [[nodiscard]] double wanted_defect() const;

  const BoxForm& form_;
  SparseView m_;
  NewtonSystem& system_;
  Context& context_;
  double tolerance_;
  BoundList bounds_;
  NormalMatrix newton_;
  PathVectors at_, move_, corrector_;
  PathResiduals residuals_;
  Eigen::ArrayXd aim_;    // the right side of the centring equation, over s
  Eigen::ArrayXd ratio_;  // z / s
  Vec drift_;             // the part of g that comes from the residuals
  Vec primal_du_;         // the du that belongs to move_.p; move_.u weighs the correctors otherwise
  double defect_ = 0;     // what the direction leaves of the primal equation
  double regularization_ = 0;
  int correctors_ = -1;
};

}  // namespace rip2alm
