// The library's entry points.
#pragma once

#include <array>
#include <memory>

#include "rip2alm/model/conic.hpp"
#include "rip2alm/model/nonlinear.hpp"
#include "rip2alm/model/result.hpp"
#include "rip2alm/model/settings.hpp"
#include "rip2alm/model/wide.hpp"

namespace rip2alm {

struct SolverCache;

/// Solves a sequence of problems, and keeps the scaling and factors while A and P stay the same.
/// Bad input throws std::invalid_argument. One solver serves one thread at a time.
class Solver {
 public:
  /// With `known_convex`, the caller vouches for P, and it is not checked.
  explicit Solver(bool known_convex = false);
  ~Solver();
  Solver(const Solver&) = delete;
  Solver& operator=(const Solver&) = delete;

  /// `warm`, if given, has x and y of the right lengths, and may have a basis.
  Result solve(const Problem& problem, const Settings& settings = {}, const Point* warm = nullptr,
               const Hooks& hooks = {});

 private:
  bool known_convex_;
  std::optional<std::uint64_t> convex_;  // the fingerprint of the last P that was checked
  std::unique_ptr<SolverCache> cache_;
};

/// The (low, high) over which each cost, and each row's active bound, leaves a basis optimal.
struct Ranges {
  std::vector<std::array<double, 2>> cost, row_bound;
};
/// Throws Interrupted if `hooks.should_stop` says so.
Ranges ranging(const Problem& problem, const Basis& basis, const Hooks& hooks = {});

/// `warm`, if given, has x, y and z of the right lengths; its mu may be empty.
Result solve(const NonlinearProblem& problem, const Settings& settings = {},
             const Point* warm = nullptr, const Hooks& hooks = {});

/// `warm`, if given, has x, y and u of the right lengths. `known_convex` is as for a Solver.
Result solve(const ConicProblem& problem, const Settings& settings = {},
             const Point* warm = nullptr, const Hooks& hooks = {}, bool known_convex = false);

/// Runs on the dual side with S = I, whatever the settings say of side, start and metric.
Result solve(const WideProblem& problem, const Settings& settings = {}, const Vec* warm_y = nullptr,
             const Hooks& hooks = {});

}  // namespace rip2alm
