// Matrices of order 1 and 2, as the cheaper cones that they are.
#pragma once

#include "rip2alm/conic/program.hpp"

namespace rip2alm {

/// A packed matrix (a, √2 b, c) is semidefinite if ((a + c)/√2, √2 b, (a − c)/√2) lies in a
/// second-order cone. That map is orthogonal and its own inverse, so it also serves z, both ways.
class SmallBlocks final : public Transform {
 public:
  static bool applies(const ConeLayout& layout);
  /// Changes the program in place.
  explicit SmallBlocks(ConeProgram& program);

  void restore(ConeIterate& at, Affine kind) const override;
  bool reduce(ConeIterate& at) const override;

 private:
  void reflect(Vec& v) const;

  std::vector<int> firsts_;  // the first row of each block of order 2
};

}  // namespace rip2alm
