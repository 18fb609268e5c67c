// Predictor-corrector steps along the central path.
#pragma once

#include <array>

#include "rip2alm/qp/interior/central_path.hpp"
#include "rip2alm/qp/interior/newton_equations.hpp"

namespace rip2alm {

/// For each multiple of a corrector that is tried, the largest share of itself that an entry loses
/// in a full step: of s, and of z.
using Falls = std::array<std::array<double, 4>, 2>;

class PathFollower {
 public:
  /// `warm`, if given, solves a problem that is not far from this one. Directions are as exact as
  /// errors of `tolerance` need.
  PathFollower(const Formulation& formulation, const Pair* warm, double tolerance,
               NewtonSystem& system, Context& context);

  /// In the scaled problem.
  const Errors& measure();
  /// From a measured point. Returns false, and stays there, if no sound direction was found.
  bool step();

  [[nodiscard]] const PathVectors& at() const { return at_; }
  [[nodiscard]] Pair last_move() const { return {move_.p, move_.u.head(form_.variables())}; }

 private:
  struct Lengths {
    double primal;
    double dual;
  };
  /// The weights of a corrector, and the longest steps along the sum.
  struct Blend {
    Lengths weight, length;
  };

  /// Also finds the falls along move_ plus multiples of d.
  Falls solve(bool with_residuals, const NewtonEquations::Aim& set_aim, Direction& d);
  Lengths longest_steps();
  [[nodiscard]] Blend best_blend(const Falls& falls) const;
  void add_corrector(Lengths weight);
  Lengths find_step();
  Lengths centre_further(Lengths reached, double target);
  bool refine();

  const BoxForm& form_;
  Context& context_;
  double tolerance_;
  BoundList bounds_;
  PathVectors at_;
  Eigen::ArrayXd weights_;
  PathResiduals residuals_;
  NewtonEquations equations_;
  Direction move_, corrector_;
  Vec primal_du_;      // the du that belongs to move_.p; move_.u weighs the correctors otherwise
  double defect_ = 0;  // of move_, as a multiple of what is wanted
  double regularization_ = 0;
  int correctors_ = -1;
};

}  // namespace rip2alm
