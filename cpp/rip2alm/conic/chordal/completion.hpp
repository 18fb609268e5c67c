// Fills in a semidefinite matrix of which only the cliques are known.
#pragma once

#include "rip2alm/conic/chordal/clique_tree.hpp"

namespace rip2alm {

/// `blocks` has the packed cliques in turn, which need agree on their overlaps only nearly. Each
/// entry is taken from its owner, and the diagonal is raised where the cliques are then not
/// definite. The others are those of the greatest determinant. `packed` gets the whole triangle.
void complete(const CliqueTree& tree, const double* blocks, double* packed);

}  // namespace rip2alm
