// Far bounds and huge penalties: numbers that stand for "no bound" and for "never".
#pragma once

#include <optional>

#include "rip2alm/model/problem.hpp"
#include "rip2alm/model/result.hpp"

namespace rip2alm {

/// The problem that was probably meant: far bounds are absent, and a column with a huge cost is
/// fixed at the bound that its cost favours. Its solution is the original's unless one of them
/// binds, and is found without their scale.
class WithoutOutliers {
 public:
  /// Nothing if the problem has none. The problem has to outlive the result.
  static std::optional<WithoutOutliers> of(const Problem& problem);
  /// The same for the bounds alone, of a problem that has further constants `h`.
  static std::optional<WithoutOutliers> of_bounds(const Problem& problem, Values h);

  [[nodiscard]] Problem view() const;
  /// Makes a basis of this problem one of the original.
  void restore(Basis& basis) const;

 private:
  explicit WithoutOutliers(const Problem& original) : original_(original) {}
  static std::optional<WithoutOutliers> beyond(const Problem& problem, double far, double huge);

  const Problem& original_;
  Model changed_;  // its vectors only
};

}  // namespace rip2alm
