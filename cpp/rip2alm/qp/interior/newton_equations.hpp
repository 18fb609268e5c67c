// Solves Newton's equations for the central path, as exactly as a step needs.
#pragma once

#include <array>
#include <functional>
#include <vector>

#include "rip2alm/linalg/newton_system.hpp"
#include "rip2alm/qp/interior/central_path.hpp"

namespace rip2alm {

/// Its u goes on with dp of the columns in the factor's border.
using Direction = PathVectors;

class NewtonEquations {
 public:
  /// These work on the bounds [begin, end) while those are in the cache, on several threads.
  using Aim = std::function<void(int begin, int end)>;
  using Inspection = std::function<void(int part, int begin, int end)>;

  /// All arguments must outlive this object, which sees the point and its residuals as they change.
  /// The system must have a plan for all columns.
  NewtonEquations(const BoxForm& form, const BoundList& bounds, const PathVectors& at,
                  const PathResiduals& residuals, NewtonSystem& system, Context& context);

  void factor(double regularization);
  /// The work of the last factor over that of a direction.
  [[nodiscard]] double factor_over_solve() const { return factor_over_solve_; }

  /// `set_aim` writes `aim`; `inspect` sees the finished direction.
  void solve(bool with_residuals, const Aim& set_aim, const Inspection& inspect, Direction& d);
  /// How many parts `inspect` may see, until the next factor.
  [[nodiscard]] int parts() const { return parts_; }

  struct Refined {
    bool changed;
    double defect;  ///< what the move leaves of the equations, as a multiple of what is wanted
  };
  /// Removes the defect from `move`, whose dp belongs to `primal_du`, as far as `tolerance` needs.
  Refined refine(double tolerance, Direction& move, Vec& primal_du, Direction& scratch);

  Eigen::ArrayXd aim;  ///< the right side of the centring equation, over s

 private:
  [[nodiscard]] double damping(int j) const;
  void lift(bool with_aim, bool with_residuals, const Inspection& inspect, Direction& d);
  void multiply(const Vec& v, Vec& out);
  void add_correction(Direction& correction, Direction& move, Vec& primal_du);
  void find_defect(const Direction& move, const Vec& primal_du, Vec& defect);

  const BoxForm& form_;
  SparseView m_;
  const BoundList& bounds_;
  const PathVectors& at_;
  const PathResiduals& residuals_;
  NewtonSystem& system_;
  Context& context_;
  NormalMatrix newton_;      // with no weight on the columns of the border
  std::vector<int> border_;  // rising
  Vec border_weight_;
  std::vector<char> folded_;  // by column
  Vec diagonal_, defect_;     // kept only for their pages
  Eigen::ArrayXd ratio_;      // z / s
  Vec drift_;                 // the part of g that comes from the residuals
  int parts_ = 1;
  double unit_ = 1;                     // the usual size of u
  std::array<double, 2> free_alpha_{};  // in the border, and folded
  double bounded_alpha_ = 0;
  double added_alpha_ = 0;
  double factor_over_solve_ = 0;
};

}  // namespace rip2alm
