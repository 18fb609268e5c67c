// The interior start for cones.
#pragma once

#include "rip2alm/conic/evaluator.hpp"
#include "rip2alm/conic/interior/embedding.hpp"

namespace rip2alm {

/// Steps until a status is proved or progress ends, and leaves the best iterate in `best`.
/// The embedding must have its plan.
void follow_central_path(Embedding& embedding, ConicEvaluator& evaluator, ConeIterate& best);

}  // namespace rip2alm
