// What the values of f and g along a chord show, with no trust in any derivative.
#pragma once

#include "rip2alm/nlp/form.hpp"

namespace rip2alm {

struct Chord {
  Vec from, to;
};

/// Along `direction`, inside the bounds and as near x as they allow. It reaches `share` of
/// max(|x_j|, 1) in some entry, and no more in any.
Chord chord_near(const SmoothForm& form, const Vec& x, const Vec& direction, double share);

/// Whether f or some g lies above the chord by more than its noise explains.
bool breaks_jensen(const SmoothForm& form, const Chord& chord);

/// Whether the slope of f + muᵀg jumps somewhere on the chord.
bool crosses_kink(const SmoothForm& form, const Chord& chord, const Vec& mu);

// Times the size of x0, from which x may have run away: if it looks optimal, and if it does not.
constexpr double kFarOptimum = 1e6;
constexpr double kFarStall = 100;

inline bool is_far(const NonlinearProblem& problem, const Vec& x, double times) {
  return largest(x) > times * (1 + largest(problem.x0));
}

/// Whether x is far, and 2x, within the bounds, is about as feasible and clearly lower.
bool runs_away(const NonlinearProblem& problem, const Vec& x, double times, double tol,
               Context& context);

}  // namespace rip2alm
