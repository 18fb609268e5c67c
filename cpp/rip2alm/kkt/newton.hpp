// Semismooth Newton steps on the optimality conditions, from a point that is near a solution.
#pragma once

#include "rip2alm/kkt/system.hpp"
#include "rip2alm/run/driver.hpp"

namespace rip2alm {

/// Without cones this is the primal-dual active set method. It takes few steps where it converges,
/// but need not converge, and proves nothing: the caller checks its point. The units, the plan and
/// the factor are kept from each problem to the next.
class KktNewton {
 public:
  KktNewton() = default;
  KktNewton(const KktNewton&) = delete;
  KktNewton& operator=(const KktNewton&) = delete;

  /// The next problem may have other matrices than the last.
  void forget_matrices() { has_matrices_ = false; }
  /// The first plan will be that of `other`, which has to outlive this object and to stay as it is.
  /// Its problems have the same patterns.
  void follow(const KktNewton& other) { leader_ = &other; }

  /// Returns whether a factor takes no more than `work_limit`. Only then may the others be called.
  bool load(const ConicProblem& problem, double work_limit, LinearCounts& counts, Context& context);
  /// A null point stands for 0.
  void start_at(const Point* point, Context& context);
  /// The same, but from 0 if the errors are smaller there.
  void start_at_best(const Point& point, Context& context);
  /// Returns whether the errors reached rounding level. Counts its steps in `steps`. After
  /// `patience` units of work, it goes on only if the changes of sides have been dying out quickly.
  bool run(Offset& steps, LinearCounts& counts, Context& context, double patience = kInf);
  /// Makes the system that of the present point.
  void linearise(LinearCounts& counts, Context& context);

  /// With x, y and u, in the user's units.
  [[nodiscard]] Point point() const;
  [[nodiscard]] const ActiveSet& active() const { return active_; }
  [[nodiscard]] const KktForm& form() const { return form_; }
  KktSystem& system() { return system_; }

 private:
  void evaluate(Context& context);
  void guess_active_set();
  int change_sides(bool taking);
  void settle_on_active_set();
  void project(Context& context);
  [[nodiscard]] double error() const;
  void move_onto_cones(Context& context);
  void step(Context& context);
  int step_to_first_zero(Context& context);

  KktForm form_;
  KktSystem system_{form_};
  bool has_matrices_ = false;
  const KktNewton* leader_ = nullptr;
  std::unique_ptr<ProductProjection> projection_;
  KktVector at_;
  ActiveSet active_;
  bool converged_ = false;   // so that the active set is that of the point
  Vec gradient_;             // Px + c + Aᵀy + Gᵀu
  Vec activity_;             // Ax
  Vec slack_;                // h − Gx
  Vec shifted_, projected_;  // u less the slack, and its projection onto K*
  KktVector step_;
};

}  // namespace rip2alm
