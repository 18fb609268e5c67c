// Anderson's acceleration of a fixed-point iteration.
#pragma once

#include "rip2alm/base/context.hpp"

namespace rip2alm {

/// Of v ← v + step(v). It combines the last few images so that their steps nearly cancel.
class Anderson {
 public:
  explicit Anderson(Eigen::Index size);

  /// Moves v on, given its step. A combination whose step has grown is given up for the plain image
  /// that it replaced.
  void advance(Vec& v, Vec step, Context& context);
  /// The iteration has changed.
  void forget();
  [[nodiscard]] double work() const { return static_cast<double>(step_changes_.size()); }

 private:
  Dense step_changes_, image_changes_;
  Dense gram_;    // of the steps' changes
  Vec overlaps_;  // of those with the last step
  Vec last_step_, last_image_;
  int seen_ = 0;
};

}  // namespace rip2alm
