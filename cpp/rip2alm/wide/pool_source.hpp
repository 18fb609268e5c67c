// Shows a pool to the working set, scaled, and refills it when y has moved too far.
#pragma once

#include <exception>
#include <memory>

#include "rip2alm/qp/checker.hpp"
#include "rip2alm/qp/column_source.hpp"
#include "rip2alm/run/driver.hpp"
#include "rip2alm/wide/pool.hpp"

namespace rip2alm {

/// A column's scale follows from its own entries, so it is the same whenever the column comes.
struct PoolUnits {
  Scaling scaling;         ///< without `col`
  double largest_entry{};  ///< of every scaled column; 0 if columns are not scaled
};

/// Estimates the scaling of the whole problem from the pool's columns.
PoolUnits choose_units(const Pool& pool, const Census& census, const Settings& settings,
                       Context& context);

/// Thrown when the columns that one subproblem needs do not fit in the pool. That happens when very
/// many tie, since the proximal term then spreads x over all of them.
struct PoolOverflow : std::exception {};

class PoolSource final : public ColumnSource {
 public:
  /// The columns of the recorder's best point stay in the pool.
  PoolSource(Pool& pool, const PoolUnits& units, const Driver& driver);

  [[nodiscard]] const BoxForm& form() const override { return formulation().form(); }
  [[nodiscard]] bool holds_all() const override { return false; }
  std::optional<std::vector<int>> refill(const Vec& u, const InUse& in_use) override;

  /// Both are of the restricted problem, and last until the next refill. The checker's recorder is
  /// its own, since what holds on the pool need not hold beyond it.
  [[nodiscard]] const Formulation& formulation() const { return restricted_->formulation; }
  SolutionChecker& checker() { return restricted_->checker; }

 private:
  struct Restricted {
    Restricted(const Pool& pool, const PoolUnits& units, const Driver& driver);

    Problem problem;
    Scaling scaling;
    Formulation formulation;
    Presolve none;
    Recorder recorder;
    SolutionChecker checker;
  };

  Pool& pool_;
  const PoolUnits& units_;
  const Driver& driver_;
  std::unique_ptr<Restricted> restricted_;
  int step_ = -1;
  int refills_ = 0;  // in that outer step
};

}  // namespace rip2alm
