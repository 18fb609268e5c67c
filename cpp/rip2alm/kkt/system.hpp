// The optimality conditions, linearised on an active set.
#pragma once

#include "rip2alm/kkt/framed_rows.hpp"
#include "rip2alm/linalg/pattern.hpp"
#include "rip2alm/linalg/saddle_solver.hpp"

namespace rip2alm {

/// With the free variables F, the active rows J, and the Jacobian V of the projection onto K*:
///
///     (P dx + Aᵀdy + Gᵀdu)_F = r.x,     (A dx)_J = r.y,     (I − V) du = V (G dx − r.u),
///
/// and the other entries of dx and dy are 0. It is solved as a step of rip²ALM with a large σ would
/// be, on the dual side where P is diagonal, and otherwise on the primal.
class KktSystem {
 public:
  /// The form has to outlive this object.
  explicit KktSystem(const KktForm& form) : form_(form) {}

  /// After the form has had new matrices. The plan stays if their patterns do.
  void take_values();
  /// Returns whether there is a plan whose factor takes no more than that work.
  bool plan(double work_limit, LinearCounts& counts, Context& context);
  /// Takes the plan of a system with the same patterns, if it has one.
  void share_plan(const KktSystem& other);

  /// These need a plan. V is taken at v.
  void linearise(const ActiveSet& active, const Vec& v, LinearCounts& counts, Context& context);
  /// Replaces r by (dx, dy, du). The proximal terms leave an error of about 1e-8.
  void solve(KktVector& r, Context& context);
  /// The same without that error. A singular system gets its solution of least squares and norm.
  void solve_exactly(KktVector& r, Context& context);
  /// Returns whether the factor had been updated, and will now be made anew.
  bool distrust_updates();

 private:
  [[nodiscard]] SparseView rows() const {
    return framed_ ? framed_->all_rows() : form_.A_by_row.view();
  }
  void lay_out();
  void weigh(const ActiveSet& active);
  // In the coordinates of the frames, a vector has a part for the variables and one for the rows.
  void enter(KktVector& r, Context& context) const;
  void leave(KktVector& d, Context& context) const;
  void solve_proximal(KktVector& r, Context& context) const;
  [[nodiscard]] KktVector times(const KktVector& d, Context& context) const;

  const KktForm& form_;
  Pattern of_p_, of_a_, of_g_;
  std::vector<Cone> cones_;
  bool dual_ = false;
  Vec curvature_;  // the diagonal of P, on the dual side
  Sparse base_;    // P with a column for each axis, on the primal side
  std::optional<FramedRows> framed_;
  std::shared_ptr<const FactorPlan> plan_;
  double refused_work_ = -1;
  std::unique_ptr<SaddleSolver> solver_;
  NormalMatrix matrix_;
  Vec free_;    // 1 or 0 for each variable
  Vec shares_;  // for each row: 1 if it is hard, and 0 if it is idle
};

}  // namespace rip2alm
