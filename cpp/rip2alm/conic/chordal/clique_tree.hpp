// The cliques of a chordal graph that holds a block's pattern, merged where that saves work.
#pragma once

#include "rip2alm/cones/psd_pattern.hpp"

namespace rip2alm {

struct Clique {
  std::vector<int> nodes;  ///< the separator, which the parent has too, and then its own
  int shared = 0;          ///< the size of the separator
  int parent = -1;

  [[nodiscard]] int order() const { return length(nodes); }
};

struct CliqueTree {
  std::vector<Clique> cliques;  ///< a parent comes before its children
  std::vector<int> owner;       ///< of each node: the first clique that has it

  /// The first clique that has both nodes of an entry of the chordal graph.
  [[nodiscard]] int owner_of(int row, int col) const { return std::max(owner[row], owner[col]); }
};

/// `variables` is about how many of the program's variables each node brings to its clique.
CliqueTree clique_tree(const PsdPattern& pattern, double variables);

/// What a block adds to an interior step. It meets so many variables, of which `shared` are left to
/// its parent's part of the factor.
double clique_work(double order, double variables, double shared);

/// The entries of a symmetric matrix of that order.
inline double triangle(double order) { return order * (order + 1) / 2; }

}  // namespace rip2alm
