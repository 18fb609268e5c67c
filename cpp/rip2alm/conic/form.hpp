// A conic problem as the methods see it: in standard form, perhaps as its dual, and scaled.
#pragma once

#include <optional>

#include "rip2alm/conic/balance.hpp"
#include "rip2alm/conic/dual.hpp"
#include "rip2alm/model/settings.hpp"
#include "rip2alm/presolve/scaling.hpp"

namespace rip2alm {

class ConicForm {
 public:
  /// Side::automatic takes the side with the smaller Newton matrix. A `balance`, if there is one,
  /// takes the place of equilibration. It and `standard` have to outlive this object.
  ConicForm(const ConicStandardForm& standard, const Balance* balance, Side side, bool scale,
            Context& context);
  ConicForm(const ConicForm&) = delete;
  ConicForm& operator=(const ConicForm&) = delete;

  [[nodiscard]] const ConeProgram& program() const { return program_; }
  [[nodiscard]] bool is_dual() const { return dual_.has_value(); }
  /// One unit of the program's objective, in the user's.
  [[nodiscard]] double objective_unit() const { return scaling_.primal * scaling_.dual; }

  /// Sets x, y and u.
  [[nodiscard]] Point restore(const ConeIterate& iterate, Affine kind) const;
  /// For a form with no balance. The slack is that of x, and need not lie in the cone.
  [[nodiscard]] ConeIterate reduce(const Point& point, Context& context) const;

 private:
  const ConicStandardForm& standard_;
  const Balance* balance_;
  ConeProgram balanced_;  // kept only beside a dual
  std::optional<ConicDual> dual_;
  Scaling scaling_;
  ConeProgram program_;
};

}  // namespace rip2alm
