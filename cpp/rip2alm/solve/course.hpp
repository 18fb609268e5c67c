// Chooses the side, the start and the first parameters, and changes course on a stall.
#pragma once

#include "rip2alm/prepare/box_form.hpp"
#include "rip2alm/prepare/referee.hpp"

namespace rip2alm {

/// What a Solver keeps between solves. Each part is used again only while it still fits.
struct Retained {
  std::pair<std::vector<int>, std::vector<int>> kept;  // by presolve
  std::optional<Scaling> scaling;
  Sparse columns;  // those that `system` last saw
  NewtonSystem system;
  double fresh_work = 0;  // of the last solve that had no warm start
  Backoff warm_method;
};

struct Run {
  const Settings& settings;
  Retained& retained;
  Referee& referee;
  Record& record;
  Context& context;
};

/// Solves the presolved problem. `unbounded` means that a ray was found.
Status follow_course(const Presolve& presolve, const Point* warm, const Run& run);

}  // namespace rip2alm
