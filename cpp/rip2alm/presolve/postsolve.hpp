// The record of reductions, and the way back through them.
//
// Each inverse keeps both objectives as they are for any pair (x, y), optimal or not, and needs no
// basis. So the errors of an interior point, or of an iterate, carry over to the user's problem.
#pragma once

#include <memory>

#include "rip2alm/base/types.hpp"

namespace rip2alm {

/// A pair on its way back, numbered as in the original problem.
struct Restoration {
  Vec x, y;
  Vec gradient;              ///< c + Px + Aᵀy, in the problem as it was at that step
  bool homogeneous = false;  ///< x is a ray and y a Farkas vector, so costs and bounds count as 0

  [[nodiscard]] double constant(double value) const {
    return homogeneous && std::isfinite(value) ? 0 : value;
  }
};

/// An entry of a row or column.
struct Coefficient {
  int index;
  double value;
};
using Coefficients = std::span<const Coefficient>;

inline double dot(Coefficients line, const Vec& v) {
  double sum = 0;
  for (const auto& [k, a] : line) sum += a * v[k];
  return sum;
}

class Reduction : public Interface {
 public:
  virtual void undo(Restoration& r) const = 0;
  /// Takes a warm start the other way. Most reductions leave what they keep as it is.
  virtual void apply(Vec& /*x*/, Vec& /*y*/) const {}
};

class PostsolveStack {
 public:
  template <class Kind, class... Arguments>
  void push(Arguments... arguments) {
    reductions_.push_back(std::make_unique<Kind>(arguments...));
  }
  /// A copy that lives as long as the stack.
  Coefficients keep(Coefficients line) {
    constexpr std::size_t kBlock = 4096;  // entries: one allocation serves many short lines
    if (blocks_.empty() || blocks_.back().size() + line.size() > blocks_.back().capacity()) {
      blocks_.emplace_back().reserve(std::max(kBlock, line.size()));
    }
    blocks_.back().insert(blocks_.back().end(), line.begin(), line.end());
    return Coefficients(blocks_.back()).last(line.size());
  }

  void undo(Restoration& r) const {
    for (auto last = reductions_.rbegin(); last != reductions_.rend(); ++last) (*last)->undo(r);
  }
  void apply(Vec& x, Vec& y) const {
    for (const auto& reduction : reductions_) reduction->apply(x, y);
  }

 private:
  std::vector<std::unique_ptr<Reduction>> reductions_;
  std::vector<std::vector<Coefficient>> blocks_;
};

}  // namespace rip2alm
