// What a solve returns, and what it reports on the way.
#pragma once

#include <functional>
#include <string>

#include "rip2alm/linalg/linear_solver.hpp"

namespace rip2alm {

enum class Status : std::uint8_t {
  optimal,
  infeasible,
  unbounded,
  nonconvex,
  inaccurate,
  time_limit,
  iteration_limit,
  stopped
};

/// Relative errors on the user's own data.
struct Errors {
  double primal = kInf;
  double dual = kInf;
  double gap = kInf;

  /// Infinite if any of them is NaN, so that NaN fails every test.
  [[nodiscard]] double worst() const {
    return std::isnan(primal + dual + gap) ? kInf : std::max({primal, dual, gap});
  }
};

/// What a column's dual error is divided by, given the size of its terms.
struct ErrorScale {
  double unit = 1;
  double cap = kInf;

  [[nodiscard]] double of(double terms) const { return unit + std::min(terms, cap); }
};

/// Columns at 0 whose reduced costs are negative.
struct Violations {
  Offset count = 0;
  double error = 0;    ///< the largest relative one, of those with no upper bound
  double support = 0;  ///< what the others take from the dual objective
};

/// Why small errors are not enough for `optimal`.
enum class Doubt : std::uint8_t {
  none,
  cancellation,       ///< the errors are small only beside terms that cancel
  hidden_term,        ///< a row's violation is as large as one of its terms, or as its bound
  nearly_dependent,   ///< columns or rows are, so a nearby problem has another answer
  near_certificate,   ///< a Farkas vector or a ray was found, but is not exact
  unfinished,         ///< the finish broke down
  no_vertex,          ///< one was asked for, and not reached
  noise,              ///< in the values of f or g, which stopped progress
  kink,               ///< the same for a kink
  no_last_pass,       ///< over the columns of a wide LP
  runaway,            ///< x has gone far, and the objective still falls beyond it
  nearly_infeasible,  ///< a conic problem has no solution in sight, and all but a Farkas vector,
  nearly_unbounded    ///< or all but a ray
};

/// `free` is nonbasic and at neither bound.
enum class BasisStatus : std::uint8_t { basic, lower, upper, free };

struct Basis {
  std::vector<BasisStatus> columns, rows;

  [[nodiscard]] bool empty() const { return columns.empty() && rows.empty(); }
};

/// A column of a wide LP: its block, and its position there.
using ColumnId = std::int64_t;

/// 0 ∈ ∇f + ∂h + Aᵀy + z + ∇gᵀmu; a multiplier is positive at an upper bound.
struct Point {
  Vec x, y, z, mu;
  Basis basis{};   ///< of an LP's vertex; empty for any other point
  Vec u = Vec(0);  ///< the multiplier of h − Gx ∈ K, which adds Gᵀu
  /// Of a wide LP: the columns that x, z and the basis are over.
  std::vector<ColumnId> support = std::vector<ColumnId>(0);
};

/// −1 at the lower bound, 1 at the upper, and 0 at neither.
using Sides = std::vector<signed char>;

struct ActiveSet {
  Sides variables, rows;
};

/// Where a derivative is taken: a solution, polished, and the bounds that hold there.
struct Linearisation {
  Point point;
  ActiveSet active;
};

struct Quality {
  Errors errors;
  double objective = std::numeric_limits<double>::quiet_NaN();
};

/// One accepted outer step, or one report from a start.
struct Step {
  int k = 0;
  double sigma = 0;
  double tau = 0;
  Quality quality;
  int newton_steps = 0;
  Offset pcg_steps = 0;
  double test_left = 0;
  double test_right = 0;
  bool at_rounding = false;  ///< accepted because Δ is at rounding level, not by the test
  bool restarted = false;    ///< w was reset before this step
  double seconds = 0;
};

/// `setup` holds the checks, presolve and scaling; `relaxed`, `feasibility` and `ray` solve other
/// problems for the sake of this one.
enum class PhaseKind : std::uint8_t {
  setup,
  relaxed,
  analysis,
  first_order,
  interior,
  quasi_newton,
  alm,
  crossover,
  simplex,
  refinement,
  sifting,
  feasibility,
  ray,
  active_set
};

struct Phase {
  std::string name;
  Offset iterations = 0;
  Offset newton_steps = 0;
  LinearCounts linear;
  double seconds = 0;
  PhaseKind kind = PhaseKind::setup;
};

/// Where a solve is. The objective is NaN where the phase knows neither it nor the errors.
struct Progress {
  std::string phase;
  Offset iteration = 0;
  double seconds = 0;
  Quality quality;
  FactorSize factor;  ///< set only in the one report that follows the planning of a factor
};

struct Stats {
  std::string side;
  std::string metric;
  std::vector<Phase> phases;  ///< in the order in which they ran
  int threads = 1;
  int rows = 0;  ///< after presolve
  int cols = 0;
  Offset pricing_passes = 0;
  double pricing_seconds = 0;
  int largest_working_set = 0;
  double serial_share = 1;  ///< of the counted work, what more threads would not have shortened
  FactorSize factor;        ///< the last that a start planned
};

struct Result {
  Status status = Status::inaccurate;
  Point point;
  Quality quality;
  Vec certificate;  ///< a Farkas vector or a ray; empty if there is none
  Vec x_average, y_average;
  std::vector<Step> history;
  Stats stats;
  Doubt doubt = Doubt::none;
};

/// All are optional, and are called on the thread that called solve.
struct Hooks {
  /// Sees each outer step, and stops the run by returning true. w() computes w in the units of y
  /// on the dual side, and of x on the primal side.
  std::function<bool(const Step&, const Point&, const std::function<Vec()>& w)> on_step;
  /// Sees the progress of a start; only k, quality and seconds are set.
  std::function<void(const std::string& phase, const Step&)> on_progress;
  /// Asked about twenty times a second, in every phase.
  std::function<bool()> should_stop;
  /// Sees every phase as it begins, and then at each step or a few times a second. It stops the run
  /// by returning true, and changes no result otherwise.
  std::function<bool(const Progress&)> monitor = nullptr;
};

}  // namespace rip2alm
