// Splits sparse matrix inequalities into small ones.
#pragma once

#include "rip2alm/conic/chordal/clique_tree.hpp"
#include "rip2alm/conic/program.hpp"

namespace rip2alm {

/// A matrix with a chordal pattern is semidefinite exactly if it is a sum of semidefinite matrices
/// on its cliques (Agler, Helton, McCullough and Rodman). So each entry of the data goes to one
/// clique, and a new variable for each entry of a separator moves some of it between a child and
/// its parent. The cliques' multipliers then agree on their overlaps, and the whole one is their
/// completion.
class ChordalDecomposition final : public Transform {
 public:
  /// Chooses the blocks whose cliques cost less than they do.
  ChordalDecomposition(const ConeProgram& program, Context& context);

  [[nodiscard]] bool splits() const { return !split_.empty(); }
  /// For the program that it was made from.
  [[nodiscard]] ConeProgram program(const ConeProgram& original) const;
  void restore(ConeIterate& at, Affine kind) const override;

 private:
  struct Split {
    int cone;
    std::shared_ptr<const PsdPattern> pattern;
    CliqueTree tree;
    std::vector<int> first_row;  // of each clique, and then the end; counted from the first clique
  };
  /// Calls whole(old, new, count) for each run of rows that stays as it is, and split(block, old,
  /// new) for each block that does not, with their first rows. Returns the count of new rows.
  template <class Whole, class Part>
  int each_part(Whole whole, Part split) const;

  ConeLayout layout_;  // the original one
  int cols_;
  std::vector<Split> split_;
};

}  // namespace rip2alm
