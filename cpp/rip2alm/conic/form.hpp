// A conic problem as the methods see it: in standard form, perhaps as its dual, and scaled.
#pragma once

#include <optional>

#include "rip2alm/conic/dual.hpp"
#include "rip2alm/model/result.hpp"
#include "rip2alm/model/settings.hpp"
#include "rip2alm/presolve/scaling.hpp"

namespace rip2alm {

class ConicForm {
 public:
  /// Side::automatic takes the side with the smaller Newton matrix.
  ConicForm(const ConicProblem& problem, Side side, bool scale, Context& context);
  ConicForm(const ConicForm&) = delete;
  ConicForm& operator=(const ConicForm&) = delete;

  [[nodiscard]] const ConeProgram& program() const { return program_; }
  [[nodiscard]] bool is_dual() const { return dual_.has_value(); }
  /// One unit of the program's objective, in the user's.
  [[nodiscard]] double objective_unit() const { return scaling_.primal * scaling_.dual; }

  /// Sets x, y and u.
  [[nodiscard]] Point restore(const ConeIterate& iterate, Affine kind) const;
  /// The slack is that of x, and need not lie in the cone.
  [[nodiscard]] ConeIterate reduce(const Point& point, Context& context) const;

 private:
  /// One side of a row of A, or of a bound, whose index then follows the rows'.
  struct Limit {
    int index;
    double sign;  // 1 for an upper side or an equation
  };

  [[nodiscard]] ConeProgram standard_form();

  const ConicProblem& problem_;
  std::vector<Limit> limits_;
  ConeProgram primal_;  // kept only beside a dual
  std::optional<ConicDual> dual_;
  Scaling scaling_;
  ConeProgram program_;
};

}  // namespace rip2alm
