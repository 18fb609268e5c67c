#include "rip2alm/nlp/differences/differenced_problem.hpp"

namespace rip2alm {
namespace {

/// Beside an h that is not separable the bounds are rows, which the iterates may leave.
Separable domain_of(const NonlinearProblem& p) {
  const Vec far = Vec::Constant(p.x0.size(), kInf);
  if (p.h != nullptr) return {0 * p.x0, -far, far};
  return {0 * p.x0, as_vector(p.linear.lower), as_vector(p.linear.upper)};
}

/// With a column for each row of `slope` but the first.
Matrix jacobian_in(const Dense& slope) {
  Sparse entries(static_cast<int>(slope.cols()));
  for (int i = 1; i < slope.rows(); ++i) {
    for (int j = 0; j < slope.cols(); ++j) {
      if (slope(i, j) != 0) entries.push(j, slope(i, j));
    }
    entries.close_column();
  }
  return {std::move(entries), {}, {}};
}

}  // namespace

DifferencedProblem::DifferencedProblem(const NonlinearProblem& given, Context& context)
    : sampled_(given), whole_(given), box_(domain_of(given)), sampler_(sampled_, box_, context) {
  const auto& missing = given.differenced;
  if (!missing.gradient) sampled_.f = {};
  if (!missing.jacobian) sampled_.g = {};
  if (missing.gradient) {
    whole_.gradient = [this](const Vec& x) -> Vec { return sample(x).at.slope.row(0); };
  }
  if (missing.gradient && missing.hessian) {
    whole_.hessian = [this](const Vec& x) {
      return Matrix{diagonal_matrix(sample(x).curvature.row(0)), {}, {}};
    };
  }
  if (missing.jacobian) {
    whole_.jacobian = [this](const Vec& x) { return jacobian_in(sample(x).at.slope); };
  }
  if (missing.jacobian && missing.g_hessian) {
    whole_.g_hessian = [this](const Vec& x, const Vec& mu) {
      return Matrix{diagonal_matrix(sample(x).curvature.transpose() * weights(0, mu)), {}, {}};
    };
  }
  if (!missing.gradient && !missing.jacobian) return;
  whole_.noise = [this](const Vec& x, const Vec& mu) {
    const Sample& found = sample(x);
    const Vec w = weights(sampled_.f ? 1 : 0, mu);
    return Noise{found.noise.dot(w), found.at.error.transpose() * w};
  };
}

Vec DifferencedProblem::weights(double of_f, const Vec& mu) const {
  Vec all(sampled_.g ? 1 + mu.size() : 1);
  all << of_f, mu.head(all.size() - 1);
  return all;
}

/// Slopes that cannot be found are NaN, like those of a point outside the domain.
const DifferencedProblem::Sample& DifferencedProblem::sample(const Vec& x) {
  if (last_.x.size() > 0 && last_.x == x) return last_;
  const std::optional<Vec> value = sampler_.values(x);
  std::optional<Linearization> found = value ? sampler_.linearize(x, *value, true) : std::nullopt;
  if (found) {
    kinked_ = found->x != x;
    const Vec noise = sampler_.noise(*found);
    return last_ = {x, std::move(*found), sampler_.curvature(), noise};
  }
  const Vec none =
      Vec::Constant(value ? value->size() : std::max(1, length(last_.noise)), kInf) * 0;
  const Dense slope = none.replicate(1, x.size());
  return last_ = {x, {x, none, slope, slope}, slope, none};
}

Doubt DifferencedProblem::obstacle(double tol) const {
  if (kinked_ && !sampler_.noisy()) return Doubt::kink;
  if (last_.x.size() == 0) return Doubt::none;
  const Vec slope = sampler_.unit() + last_.at.slope.cwiseAbs().rowwise().maxCoeff();
  const bool coarse = (last_.at.error.rowwise().maxCoeff().array() > tol * slope.array()).any();
  return coarse || sampler_.noisy() ? Doubt::noise : Doubt::none;
}

bool DifferencedProblem::can_prove_conflict(const Vec& x) {
  return !sampled_.g || !(sampler_.violates_blindly(sample(x).at) || sampler_.noisy());
}

}  // namespace rip2alm
