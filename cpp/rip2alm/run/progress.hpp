// Tells progress from chance, for the outer loop and for every start.
#pragma once

#include <array>

#include "rip2alm/base/types.hpp"

namespace rip2alm {

/// Keeps the record of each of a few measures, and counts the steps since one was last broken.
class ProgressMonitor {
 public:
  /// Whether `value` is below `share` of the record of that measure, which it then becomes.
  bool improves(double value, int measure = 0, double share = kProgress) {
    if (!(value < share * record(measure))) return false;
    records_.at(measure) = value;
    note_progress();
    return true;
  }
  /// For progress of a kind that has no measure.
  void note_progress() { idle_ = -1; }
  [[nodiscard]] double record(int measure = 0) const { return records_.at(measure); }
  [[nodiscard]] bool progressed() const { return idle_ < 0; }
  /// Returns how many steps in a row, with this one, have made no progress.
  int end_step() { return ++idle_; }

 private:
  std::array<double, 3> records_{kInf, kInf, kInf};
  int idle_ = 0;
};

}  // namespace rip2alm
