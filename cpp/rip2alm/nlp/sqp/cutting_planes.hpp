// A QP that stands in for a small NLP. By convexity each linearisation lies below its function, so
// all that were seen may be kept; together they also describe a kink.
#pragma once

#include "rip2alm/model/result.hpp"
#include "rip2alm/nlp/differences/differences.hpp"

namespace rip2alm {

using QpSolver = std::function<Result(const Problem&)>;

/// The model's minimiser, and what its multipliers make of the cuts.
struct ModelStep {
  Vec move;
  double fall = 0;  ///< of the model of f, without its curvature
  Vec weights;      ///< 1 for f, then the multiplier of each g
  Vec y;
  Vec residual;      ///< the sum of the cuts' slopes and the rows, under their multipliers
  Vec terms, error;  ///< the size of that sum's terms, and its error
  double slack = 0;  ///< the same sum of how far each is from tight at x
};

class CuttingPlanes {
 public:
  explicit CuttingPlanes(const Problem& linear) : linear_(linear) {}

  /// Only the newest linearisation is kept whole. Of the others, the rows that have mattered stay.
  void add(Linearization cuts);
  void keep_newest() { bundle_.erase(bundle_.begin(), bundle_.end() - 1); }
  [[nodiscard]] const Linearization& newest() const { return bundle_.back().cuts; }

  struct Request {
    const Vec& x;
    const Vec& value;
    const Dense& curvature;
    const Vec& lower;  ///< of x + move
    const Vec& upper;
    double expected_fall;  ///< sets the QP's units
  };
  /// Nothing if the QP has no solution, or none was found.
  std::optional<ModelStep> minimise(const Request& request, const QpSolver& solver);
  [[nodiscard]] bool was_infeasible() const { return infeasible_; }

 private:
  struct Entry {
    Linearization cuts;
    std::vector<char> matters;  // by row
    int idle = 0;               // QPs since one of its cuts had a multiplier
  };
  struct Cut {
    Entry* entry;
    int row;
    double level;  // at x; for f, less its value there
  };
  std::vector<Cut> cuts_at(const Vec& x, const Vec& value);
  ModelStep combine(const std::vector<Cut>& cuts, const Vec& multipliers, const Vec& x);

  const Problem& linear_;
  std::vector<Entry> bundle_;
  bool infeasible_ = false;
};

}  // namespace rip2alm
