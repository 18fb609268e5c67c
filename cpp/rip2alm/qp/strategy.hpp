// Chooses the side, the start and the first parameters, and changes them on a stall.
#pragma once

#include "rip2alm/alm/metric.hpp"
#include "rip2alm/alm/schedule.hpp"
#include "rip2alm/alm/termination.hpp"
#include "rip2alm/kkt/shortcut.hpp"
#include "rip2alm/linalg/newton_system.hpp"
#include "rip2alm/qp/checker.hpp"
#include "rip2alm/qp/finisher.hpp"
#include "rip2alm/qp/form.hpp"

namespace rip2alm {

/// What a Solver keeps between solves. Each part is used again only while it still fits.
struct SolverCache {
  std::uint64_t scaled = 0;  // the fingerprint of the A and P that the scaling is for
  std::optional<Scaling> scaling;
  NewtonSystem system;
  FactoredMetric metric;
  NewtonShortcut shortcut;
  Backoff cold_method, warm_method, warm_basis;
};

struct Run {
  Driver& driver;
  SolverCache& cache;
  SolutionChecker& checker;
  Finisher& finisher;
};

/// Solves the presolved problem.
Stop solve_presolved(const Presolve& presolve, const Point* warm, const Run& run);

/// With more columns for each row, a larger σ keeps few of them active from the beginning.
Parameters wide_parameters(double width);
/// What a cold start on a wide problem may spend: an interior run with dense factors.
double cold_work(double sweep, int rows);

}  // namespace rip2alm
