// The library's entry points.
#pragma once

#include <array>
#include <memory>

#include "rip2alm/model/batch.hpp"
#include "rip2alm/model/conic.hpp"
#include "rip2alm/model/nonlinear.hpp"
#include "rip2alm/model/result.hpp"
#include "rip2alm/model/settings.hpp"
#include "rip2alm/model/wide.hpp"

namespace rip2alm {

class KktNewton;
struct SolverCache;

/// What may differ from the problem of the call before.
enum class Changed : std::uint8_t { anything, vectors };

/// Solves a sequence of problems. It keeps its plans while the patterns of the matrices stay the
/// same, and its scaling and factors while their values do. Bad input throws std::invalid_argument.
/// One solver serves one thread at a time.
class Solver {
 public:
  /// With `known_convex`, the caller vouches for P, and it is not checked.
  explicit Solver(bool known_convex = false);
  ~Solver();
  Solver(const Solver&) = delete;
  Solver& operator=(const Solver&) = delete;

  /// `warm`, if given, has x and y of the right lengths, and may have a basis. Where only vectors
  /// have `changed`, the matrices are neither checked nor compared again.
  Result solve(const Problem& problem, const Settings& settings = {}, const Point* warm = nullptr,
               const Hooks& hooks = {}, Changed changed = Changed::anything);
  /// With cones, `warm` has u too.
  Result solve(const ConicProblem& problem, const Settings& settings = {},
               const Point* warm = nullptr, const Hooks& hooks = {},
               Changed changed = Changed::anything);

 private:
  friend class BatchSolver;

  bool known_convex_;
  std::optional<std::uint64_t> convex_;  // the fingerprint of the last P that was checked
  std::uint64_t matrices_ = 0;           // and that of all matrices and cones of the last problem
  std::unique_ptr<SolverCache> cache_;
};

/// Solves all members across the threads. The time limit is for all of them together. Of the hooks
/// only `should_stop` is asked, and Interrupted is thrown if it says so. A member whose P is not
/// convex gets that status, unless the caller vouches for all.
std::vector<Result> solve_batch(const Batch& batch, const Settings& settings = {},
                                const Hooks& hooks = {}, bool known_convex = false);

/// The derivative of a solution in the data, from one factor. It copies what it needs.
class Derivative {
 public:
  /// `solution` has x, y and u. Throws TooLarge if the factor does not fit in memory, and
  /// Interrupted if `hooks.should_stop` says so.
  Derivative(const ConicProblem& problem, const Point& solution, const Hooks& hooks = {});
  ~Derivative();
  Derivative(const Derivative&) = delete;
  Derivative& operator=(const Derivative&) = delete;

  [[nodiscard]] const Linearisation& at() const { return at_; }
  /// The map is symmetric, so it serves in both directions. docs/repeated.md derives it.
  ///
  ///     P dx + Aᵀdy + dz + Gᵀdu = r.x,
  ///     A dx = r.y  and  dx = r.z  where a bound holds, and elsewhere dy = 0 and dz = 0,
  ///     du = V (du + G dx − r.u)  for the Jacobian V of the projection onto K*.
  Point solve(const Point& r, const Hooks& hooks = {});

 private:
  std::unique_ptr<KktNewton> newton_;
  Linearisation at_;
};

/// For each member, what a Derivative's `at` and `solve` give. Both stay empty where the solution
/// is null.
std::vector<std::pair<Linearisation, Point>> solve_derivatives(
    const Batch& batch, std::span<const Point* const> solutions, std::span<const Point> sides,
    int threads = 1, const Hooks& hooks = {});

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
