// The rules of an LP's presolve, on the linear part of a conic problem.
#pragma once

#include <optional>

#include "rip2alm/conic/standard_form.hpp"
#include "rip2alm/presolve/presolve.hpp"

namespace rip2alm {

/// The cones stay as they are, and so does u. Their entries follow the columns that go.
class ConicPresolve {
 public:
  /// `equations` is the problem with Gx = h. Both have to outlive this object.
  ConicPresolve(const ConicProblem& problem, const Problem& equations, Context& context);
  ConicPresolve(const ConicPresolve&) = delete;
  ConicPresolve& operator=(const ConicPresolve&) = delete;

  /// The smaller problem, or null if there is none.
  [[nodiscard]] const ConicStandardForm* reduced() const { return form_ ? &*form_ : nullptr; }
  /// Candidate certificates, in y and u or in x. They are usually empty.
  [[nodiscard]] Point certificates() const;

  void restore(Point& point, Affine kind) const;
  [[nodiscard]] Point reduce(const Point& point) const;

 private:
  void split_off_cones();
  /// Sets y and u from the multipliers of all rows.
  [[nodiscard]] Point parted(Vec x, const Vec& multipliers) const;

  const ConicProblem& original_;
  Presolve rules_;
  Sparse a_, g_;
  ConicProblem problem_;
  std::optional<ConicStandardForm> form_;
};

}  // namespace rip2alm
