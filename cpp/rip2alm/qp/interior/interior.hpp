// The interior start: predictor-corrector path following on a BoxForm.
#pragma once

#include "rip2alm/qp/checker.hpp"
#include "rip2alm/qp/form.hpp"
#include "rip2alm/qp/interior/central_path.hpp"
#include "rip2alm/run/driver.hpp"

namespace rip2alm {

/// What crossover will do after the run, which decides where it is best ended.
struct CrossoverPlan {
  bool rescues = false;  ///< the problem is small: pivots cost less than steps that gain nothing
  bool follows = false;  ///< a vertex is needed: a few more digits save many pivots
};

struct InteriorEnd {
  Pair best;
  bool unsound = false;  ///< it ended because the factor gave no sound direction
};

/// Runs until the checker is content or progress stalls. The system must have a plan for all
/// columns. `warm`, if given, solves a problem that is not far from this one.
InteriorEnd interior_start(const Formulation& formulation, const Pair* warm, NewtonSystem& system,
                           CrossoverPlan crossover, SolutionChecker& checker, Driver& driver);

}  // namespace rip2alm
