// Which settings are valid, and which of them each class of problem allows.
#pragma once

#include "rip2alm/base/context.hpp"
#include "rip2alm/model/settings.hpp"

namespace rip2alm {

enum class ProblemClass : std::uint8_t { quadratic, conic, nonlinear, wide };

/// Throws std::invalid_argument, naming the first setting that is wrong.
void validate(const Settings& settings, int variables, ProblemClass problem_class);
/// The checks that take time, or call the user's functions.
void validate_metric_and_schedule(const Settings& settings, Context& context);
/// The user's σ for step k, which is checked in the same way.
double prescribed_sigma(const Settings& settings, int k);

}  // namespace rip2alm
