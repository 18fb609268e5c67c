// What a caller can choose. docs/settings.md says when to change each.
#pragma once

#include <functional>
#include <optional>

#include "rip2alm/linalg/linear_solver.hpp"
#include "rip2alm/linalg/sparse.hpp"

namespace rip2alm {

enum class Side : std::uint8_t { automatic, dual, primal };
enum class Start : std::uint8_t { automatic, cold, first_order, interior };
enum class Metric : std::uint8_t { automatic, identity, aat, matrix };

enum class Crossover : std::uint8_t { automatic, never, always };

struct Settings {
  double tol = 1e-6;         ///< relative primal, dual and gap error
  double time_limit = kInf;  ///< seconds
  int max_iter = 10000;      ///< outer steps
  int threads = 1;
  Side side = Side::automatic;
  Start start = Start::automatic;
  Metric metric = Metric::automatic;  ///< the paper's S
  Sparse metric_matrix;               ///< S over x, for Metric::matrix
  LinearSolver linear_solver = LinearSolver::automatic;
  double rho = 0.99;
  std::optional<double> sigma;                ///< the first σ
  std::function<double(int)> sigma_schedule;  ///< σ_k for every k
  std::optional<double> tau;                  ///< held constant if given
  bool presolve = true;
  bool scale = true;
  /// Outer steps and those of a start together, as SciPy counts them.
  Offset max_all_iter = std::numeric_limits<Offset>::max();
  Crossover crossover = Crossover::automatic;  ///< the finish, also that of a QP

  /// Settings that only the outer loop obeys ask for it to do the work.
  [[nodiscard]] bool cold_start() const {
    if (start != Start::automatic) return start == Start::cold;
    return metric != Metric::automatic || linear_solver == LinearSolver::pcg || sigma ||
           sigma_schedule || tau;
  }
  [[nodiscard]] bool automatic_start() const { return start == Start::automatic && !cold_start(); }
};

}  // namespace rip2alm
