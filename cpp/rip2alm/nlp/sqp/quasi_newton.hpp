// The start of a small NLP that lacks Hessians: few calls, and no trust in smoothness.
#pragma once

#include "rip2alm/alm/termination.hpp"
#include "rip2alm/nlp/sqp/cutting_planes.hpp"
#include "rip2alm/run/driver.hpp"

namespace rip2alm {

bool suits_quasi_newton(const NonlinearProblem& problem, const Settings& settings);

struct QuasiNewtonOutcome {
  /// Nothing if rip²ALM should take over: from a start outside the domain, at cuts that cannot all
  /// be met, or after a stall that neither noise nor a kink explains.
  std::optional<Stop> stop;
  Vec units_of_g;  ///< only if the constraints seem to conflict
};

QuasiNewtonOutcome quasi_newton_start(const NonlinearProblem& problem, const Vec& x0,
                                      const QpSolver& solver, Driver& driver);

}  // namespace rip2alm
