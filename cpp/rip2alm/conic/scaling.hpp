// Brings the data of a cone program near 1.
#pragma once

#include "rip2alm/conic/program.hpp"
#include "rip2alm/presolve/scaling.hpp"

namespace rip2alm {

class ConicScaling final : public Transform {
 public:
  /// Scales the program's vectors in place. If `equilibrated`, M is first scaled too, with one
  /// factor for all rows of a cone.
  ConicScaling(ConeProgram& program, bool equilibrated, Context& context);

  /// One unit of the new objective, in the old.
  [[nodiscard]] double objective_unit() const { return scaling_.primal * scaling_.dual; }
  void restore(ConeIterate& at, Affine kind) const override;
  bool reduce(ConeIterate& at) const override;

 private:
  Scaling scaling_;
};

}  // namespace rip2alm
