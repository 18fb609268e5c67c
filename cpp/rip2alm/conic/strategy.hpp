// Chooses the phases for one side of a conic problem, by the work that it predicts.
#pragma once

#include "rip2alm/alm/termination.hpp"
#include "rip2alm/conic/evaluator.hpp"

namespace rip2alm {

/// Runs until a status is proved or nothing is left to try. With `interior_only`, there is only the
/// interior start, and only if it promises to take no more than that work.
/// `reached` gets the x at which the methods stopped, whatever its errors.
Stop solve_side(ConicEvaluator& evaluator, const Point* warm, std::optional<double> interior_only,
                Vec& reached);

}  // namespace rip2alm
