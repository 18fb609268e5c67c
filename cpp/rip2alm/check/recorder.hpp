// Keeps the best point and the evidence, and grants the status that they earn.
#pragma once

#include "rip2alm/base/context.hpp"
#include "rip2alm/model/result.hpp"

namespace rip2alm {

/// Why a run, or a phase of it, ended. It claims nothing: `conclude` alone grants a status.
enum class Stop : std::uint8_t { settled, stalled, iteration_limit, time_limit, requested };

/// What has been proved on the user's own data, beside the errors of the best point.
struct Evidence {
  bool bounds_cross = false;  ///< each other, or the domain of h
  Vec farkas;                 ///< empty if there is none, like the ray
  Vec ray;
  bool feasible_point = false;  ///< the point kept is feasible, as a ray needs
  bool nonconvex = false;
  Doubt doubt = Doubt::none;

  [[nodiscard]] bool has_certificate() const {
    return bounds_cross || farkas.size() + ray.size() > 0;
  }
};

class Recorder {
 public:
  Recorder(double tol, Context& its_context) : context(its_context), tol_(tol) {}

  /// Keeps the point if it is the best so far.
  void offer(const Point& point, const Quality& quality) {
    if (!has_point_ || quality.errors.worst() < best_error()) impose(point, quality);
  }
  /// Keeps the point whatever its errors.
  void impose(const Point& point, const Quality& quality);
  /// Keeps the point, whatever its objective, if it is feasible.
  bool offer_as_feasible(const Point& point, const Quality& quality);
  void set_bound_multipliers(Vec z) { result_.point.z = std::move(z); }

  [[nodiscard]] bool has_point() const { return has_point_; }
  [[nodiscard]] const Point& best() const { return result_.point; }
  [[nodiscard]] const Quality& best_quality() const { return result_.quality; }
  [[nodiscard]] double best_error() const { return result_.quality.errors.worst(); }
  /// What the phases aim at: the user's tolerance times the last share given.
  [[nodiscard]] double tol() const { return share_ * tol_; }
  void aim_at(double share) { share_ = share; }
  [[nodiscard]] bool optimal() const { return best_error() <= tol(); }
  /// Whether nothing is left to look for.
  [[nodiscard]] bool proved() const { return optimal() || evidence.has_certificate(); }

  Context& context;
  Evidence evidence;

 protected:
  /// The result, with the status that the evidence proves, or else the reason for the stop.
  /// Only a `nested` solve returns a basis that is not optimal.
  Result conclude(Stop stop, bool nested);

  Result result_;

 private:
  [[nodiscard]] Status status(Stop stop) const;

  double tol_;
  double share_ = 1;
  bool has_point_ = false;
};

}  // namespace rip2alm
