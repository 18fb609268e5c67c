// Limited-memory BFGS, for the Hessians that are missing from a large NLP.
#pragma once

#include <deque>

#include "rip2alm/nlp/hessian.hpp"

namespace rip2alm {

class SecantModel {
 public:
  /// A step, and the change of the gradient over it.
  void add(Vec step, Vec change);
  /// The model that the pairs make of a multiple of `diagonal`. It is valid until the next call.
  Hessian hessian(const Vec& diagonal);

 private:
  [[nodiscard]] Vec times(const Vec& v) const;

  std::deque<std::pair<Vec, Vec>> pairs_;
  // B = diag(first) + Σ added addedᵀ − Σ removed removedᵀ
  Vec guess_, first_;
  std::vector<Vec> added_, removed_;
};

}  // namespace rip2alm
