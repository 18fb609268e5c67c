// Many problems that differ only in their numbers.
#pragma once

#include "rip2alm/model/conic.hpp"

namespace rip2alm {

/// Each array holds the values of one member after those of another, or is empty where all have
/// those of `common`. A matrix's are on the pattern of the common one. The data is borrowed.
struct Batch {
  ConicProblem common;
  int size = 0;
  // NOLINTBEGIN(readability-redundant-member-init): so that an initialiser may leave them out
  Values c{}, row_lower{}, row_upper{}, lower{}, upper{}, h{};
  Values P{}, A{}, G{};
  // NOLINTEND(readability-redundant-member-init)

  [[nodiscard]] bool has_matrices() const { return !P.empty() || !A.empty() || !G.empty(); }

  [[nodiscard]] ConicProblem member(int k) const {
    ConicProblem p = common;
    const auto own = [&](Values all, Values& vector) {
      if (!all.empty()) vector = all.subspan(k * vector.size(), vector.size());
    };
    const auto own_entries = [&](Values all, SparseView& matrix) {
      if (!all.empty()) matrix.value = all.data() + k * matrix.nonzeros();
    };
    own(c, p.linear.c);
    own(row_lower, p.linear.row_lower);
    own(row_upper, p.linear.row_upper);
    own(lower, p.linear.lower);
    own(upper, p.linear.upper);
    own(h, p.h);
    own_entries(P, p.linear.P);
    own_entries(A, p.linear.A);
    own_entries(G, p.G);
    return p;
  }
};

}  // namespace rip2alm
