// Where the data of a cone program touch its semidefinite blocks.
#pragma once

#include "rip2alm/cones/psd_pattern.hpp"
#include "rip2alm/conic/program.hpp"

namespace rip2alm {

/// For each cone, the pattern of its slack if it is a sparse enough matrix, and otherwise null.
std::vector<std::shared_ptr<const PsdPattern>> sparse_blocks(const ConeProgram& program,
                                                             int least_order, Context& context);

}  // namespace rip2alm
