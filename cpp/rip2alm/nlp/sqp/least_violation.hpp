// Decides whether a small NLP is infeasible, when the Jacobian is only differenced.
#pragma once

#include "rip2alm/nlp/sqp/quasi_newton.hpp"

namespace rip2alm {

/// Minimises t subject to g_i(x) ≤ t · unit_i, the rows and the bounds. If the least t is clearly
/// positive, records the multipliers as a certificate, with their point. Returns nothing if the
/// rows and bounds conflict by themselves.
std::optional<Stop> minimise_violation(const NonlinearProblem& problem, const Vec& x0,
                                       const Vec& unit, const QpSolver& solver, Driver& driver);

}  // namespace rip2alm
