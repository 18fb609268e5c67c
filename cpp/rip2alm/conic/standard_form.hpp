// A conic problem as a ConeProgram, in the user's own units.
#pragma once

#include "rip2alm/conic/program.hpp"
#include "rip2alm/model/result.hpp"

namespace rip2alm {

/// The rows are the equations, the inequalities, and then those of G. Bounds are rows too.
class ConicStandardForm {
 public:
  /// The problem has to outlive this object.
  explicit ConicStandardForm(const ConicProblem& problem);

  [[nodiscard]] const ConicProblem& problem() const { return problem_; }
  [[nodiscard]] const ConeProgram& program() const { return program_; }
  /// The bounds, tightened by the rows of one entry unless that makes them cross. Between them,
  /// such an inequality holds in floating point, and an equation to one rounding.
  [[nodiscard]] const Vec& lower() const { return lower_; }
  [[nodiscard]] const Vec& upper() const { return upper_; }

  /// Sets x, y and u.
  [[nodiscard]] Point to_point(Vec x, const Vec& z) const;
  /// Moves each variable that only relaxes inequalities, as the bound on an absolute value does,
  /// until they hold, if that costs next to nothing. A row of small terms would take many steps.
  void raise_epigraphs(Vec& x) const;
  /// z, in which the bounds take up what they can of the gradient.
  [[nodiscard]] Vec multipliers(const Point& point, Context& context) const;

 private:
  /// One side of a row of A, or of a bound, whose index then follows the rows'.
  struct Limit {
    int index;
    double sign;  // 1 for an upper side or an equation
  };

  void tighten_bounds(const SparseView& rows);
  void find_epigraphs(int inequalities_end);

  const ConicProblem& problem_;
  std::vector<Limit> limits_;
  ConeProgram program_;
  Vec lower_, upper_;
  std::vector<int> epigraphs_;
};

}  // namespace rip2alm
