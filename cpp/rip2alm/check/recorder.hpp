// Builds up a Result: the best point seen, the history, the averages and the work of each phase.
#pragma once

#include "rip2alm/model/result.hpp"
#include "rip2alm/model/settings.hpp"

namespace rip2alm {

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
  Recorder(const Settings& settings, const Hooks& hooks, Context& context)
      : settings_(settings), hooks_(hooks), context_(context) {}

  void begin_phase(const std::string& name);
  Phase& phase() { return result_.stats.phases.back(); }
  [[nodiscard]] const Hooks& hooks() const { return hooks_; }
  Stats& stats() { return result_.stats; }
  LinearCounts& linear_counts() { return linear_; }

  /// Counts the work of a nested solve in the current phase.
  void absorb(const Stats& nested);

  /// Keeps the point if it is the best so far.
  void offer(const Point& point, const Quality& quality);
  /// Keeps the point whatever its errors.
  void impose(const Point& point, const Quality& quality);
  Evidence& evidence() { return evidence_; }
  void set_bound_multipliers(Vec z) { result_.point.z = std::move(z); }
  [[nodiscard]] bool has_point() const { return has_point_; }
  [[nodiscard]] const Point& best() const { return result_.point; }
  [[nodiscard]] const Quality& best_quality() const { return result_.quality; }
  [[nodiscard]] double best_error() const { return result_.quality.errors.worst(); }
  /// What the phases aim at: the user's tolerance times the last share given.
  [[nodiscard]] double tol() const { return share_ * settings_.tol; }
  void aim_at(double share) { share_ = share; }
  [[nodiscard]] bool optimal() const { return best_error() <= tol(); }

  /// Adds an outer step to the history and the averages. Returns whether the caller wants to stop.
  bool add_step(Step step, const Point& point, const std::function<Vec()>& w);
  [[nodiscard]] int steps() const { return length(result_.history); }
  /// Whether `max_all_iter` leaves room for so many more steps.
  [[nodiscard]] bool may_iterate(Offset more = 1) const;
  [[nodiscard]] bool wants_progress() const { return static_cast<bool>(hooks_.on_progress); }
  void report_progress(const Quality& quality);
  /// Shows the caller an iterate of a start, as a step with σ = 0. Returns whether to stop.
  bool report_iterate(const Point& point, const Quality& quality);

  /// The result, with no status or certificate yet.
  Result release();

 private:
  void close_phase();

  const Settings& settings_;
  const Hooks& hooks_;
  Context& context_;
  Result result_;
  Evidence evidence_;
  LinearCounts linear_;
  double phase_began_ = 0;
  double sigma_sum_ = 0;
  double share_ = 1;
  bool has_point_ = false;
};

}  // namespace rip2alm
