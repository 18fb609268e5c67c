// Restarted Halpern iteration on a primal-dual step, for an LP or a QP.
#pragma once

#include <optional>

#include "rip2alm/model/problem.hpp"
#include "rip2alm/model/result.hpp"
#include "rip2alm/presolve/scaling.hpp"
#include "rip2alm/qp/first_order/reweighted_metric.hpp"

namespace rip2alm {

/// One half of a step: a block of variables, and the matrix that couples it to the other block.
struct Half {
  Sparse matrix;
  Vec lower, upper;
  Vec value, anchor, image;  // z, z₀ and T z
  double step = 1;
};

class Halpern {
 public:
  /// In a diagonal metric, from `start` if that is given.
  Halpern(const Problem& problem, const Point* start, Context& context);
  Halpern(const Halpern&) = delete;
  Halpern& operator=(const Halpern&) = delete;
  ~Halpern() = default;

  /// Before the first step of an LP: changes to the re-weighted metric.
  void use_factors(double factor_limit, LinearCounts& counts);
  /// Null while the metric is diagonal.
  [[nodiscard]] const ReweightedMetric* metric() const { return metric_ ? &*metric_ : nullptr; }

  /// The most steps that `advance` takes.
  [[nodiscard]] int batch() const;
  /// Takes a batch of steps, then restarts if the residual says so.
  void advance();

  [[nodiscard]] Point point() const { return unscaled(x_.image, y_.image); }
  [[nodiscard]] Point drift() const { return unscaled(x_move_, y_move_); }
  [[nodiscard]] const Scaling& scaling() const { return scaling_; }
  [[nodiscard]] Offset steps() const { return total_; }

 private:
  void curve(Sparse p);
  void add_slacks();
  [[nodiscard]] Point unscaled(const Vec& x, const Vec& y) const;
  void set_weight(double weight);
  void take_step();
  [[nodiscard]] double primal_energy(const Vec& move) const;
  [[nodiscard]] double dual_energy(const Vec& move) const;
  double measured_step();
  [[nodiscard]] ReweightedMetric::Epoch epoch() const;
  void restart();

  Context& context_;
  Scaling scaling_;
  Half x_, y_;
  Vec cost_, gradient_, curvature_, shrink_, reflected_, x_move_, y_move_;
  Sparse coupled_;
  std::optional<ReweightedMetric> metric_;
  double coupled_norm_ = 0;
  double norm_ = 1;
  double weight_ = 1;
  double summed_imbalance_ = 0;
  Offset k_ = 0;
  Offset total_ = 0;
  double first_residual_ = 0;
  double last_residual_ = 0;
};

}  // namespace rip2alm
