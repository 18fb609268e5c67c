// A conic problem with Gx = h in the place of its cones, which is a QP.
#pragma once

#include "rip2alm/model/conic.hpp"

namespace rip2alm {

/// The rows of G follow those of A. The problem has to outlive this object.
class WithEquations {
 public:
  explicit WithEquations(const ConicProblem& conic)
      : rows_(stacked(conic.linear.A, conic.G)),
        lower_(joined(as_vector(conic.linear.row_lower), as_vector(conic.h))),
        upper_(joined(as_vector(conic.linear.row_upper), as_vector(conic.h))),
        problem_(conic.linear) {
    problem_.A = rows_.view();
    problem_.row_lower = as_values(lower_);
    problem_.row_upper = as_values(upper_);
  }
  WithEquations(const WithEquations&) = delete;
  WithEquations& operator=(const WithEquations&) = delete;

  [[nodiscard]] const Problem& problem() const { return problem_; }

 private:
  Sparse rows_;
  Vec lower_, upper_;
  Problem problem_;
};

}  // namespace rip2alm
