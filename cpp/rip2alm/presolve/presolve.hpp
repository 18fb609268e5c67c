// Makes a smaller problem of the same solutions, and maps points and certificates between the two.
#pragma once

#include "rip2alm/model/problem.hpp"
#include "rip2alm/model/result.hpp"
#include "rip2alm/presolve/editable_problem.hpp"
#include "rip2alm/presolve/postsolve.hpp"

namespace rip2alm {

class Presolve {
 public:
  /// Leaves the problem as it is until `run`. The problem has to outlive this object.
  explicit Presolve(const Problem& original) : original_(original) {}

  /// Stops early at a row that cannot be met or a column that falls without end.
  void run(Context& context, const ConeRows& cones = {});

  [[nodiscard]] bool changed() const { return changed_; }
  [[nodiscard]] Problem reduced() const { return changed_ ? reduced_.view() : original_; }
  /// If not empty, a candidate certificate for the original problem.
  [[nodiscard]] const Vec& farkas() const { return farkas_; }
  [[nodiscard]] const Vec& ray() const { return ray_; }

  /// Turns x and y of the reduced problem into those of the original.
  void restore(Point& point) const;
  void restore_ray(Vec& x) const;
  void restore_farkas(Vec& y) const;
  [[nodiscard]] Point reduce(const Point& point) const;
  /// The original objective where the reduced one is 0.
  [[nodiscard]] double offset() const;

 private:
  [[nodiscard]] Restoration undo(const Vec& x, const Vec& y, bool homogeneous) const;

  const Problem& original_;
  bool changed_ = false;
  Model reduced_;
  std::vector<int> rows_, cols_;  // those that are kept
  PostsolveStack stack_;
  Vec farkas_, ray_;
};

}  // namespace rip2alm
