#include "rip2alm/nlp/lagrangian_hessian.hpp"

#include "rip2alm/nlp/chord.hpp"

namespace rip2alm {
namespace {

constexpr double kClearlyNegative = 1e-6;  // of the largest eigenvalue: above rounding in the data
constexpr double kCloseEnough =
    0.03;                            // a Hessian that is off by this share gains 1.5 digits a step
constexpr Offset kMostWhole = 2000;  // variables: a dense factor then takes a tenth of a second
constexpr std::array kChordShares{1e-2, 0.5};  // near enough to be local; long enough to show

}  // namespace

LagrangianHessian::LagrangianHessian(const SmoothForm& form, const Vec& x, bool reuse,
                                     Context& context)
    : form_(form), context_(context), reuse_(reuse), products_(!reuse) {
  const auto& missing = form.problem().differenced;
  f_ = {missing.hessian, missing.hessian && missing.gradient, {}};
  g_ = {missing.g_hessian, missing.g_hessian && missing.jacobian, {}};
  evaluate(x, {});
}

void LagrangianHessian::evaluate(const Vec& x, const Vec& mu) {
  const NonlinearProblem& problem = form_.problem();
  const bool moved = evaluated_at_.size() == 0 || evaluated_at_ != x;
  if (problem.f && moved && !f_.holds) {
    f_.hessian = {problem.hessian(x), length(x), whole_, f_.hessian, context_};
  }
  evaluated_at_ = x;
  if (g_.holds && (mu - evaluated_mu_).norm() <= kCloseEnough * mu.norm()) return;
  evaluated_mu_ = mu;
  g_.hessian = largest(mu) > 0
                   ? Hessian(problem.g_hessian(x, mu), length(x), whole_, g_.hessian, context_)
                   : Hessian();
}

void LagrangianHessian::note_products(Offset products) {
  whole_ = whole_ || (reuse_ && !uses_secants() &&
                      evaluated_at_.size() <= std::min(2 * products, kMostWhole));
}

void LagrangianHessian::observe(const Evaluation& from, const Evaluation& to, const Vec& mu) {
  const Vec step = to.x - from.x;
  Vec of_g = Vec::Zero(step.size());
  to.jacobian->add_product(mu, of_g, context_);
  from.jacobian->add_product(-mu, of_g, context_);
  Vec modelled_change = Vec::Zero(step.size());
  const auto learn = [&](Part& part, const Vec& change) {
    if (modelled(part)) modelled_change += change;
    const Hessian& h = part.hessian;
    // An operator is cheap to get and dear to test. Small entries count as much as large ones.
    part.holds = reuse_ && !part.missing && !h.matrix().is_operator() && largest(h.diagonal()) > 0;
    if (!part.holds) return;
    const Vec unit = h.diagonal().cwiseMax(kEpsilon * largest(h.diagonal())).cwiseSqrt();
    part.holds = (change - h.times(step, context_)).cwiseQuotient(unit).norm() <
                 kCloseEnough * change.cwiseQuotient(unit).norm();
  };
  learn(f_, to.gradient - from.gradient);
  learn(g_, of_g);
  if (uses_secants()) secants_.add(step, std::move(modelled_change));
}

std::vector<const Hessian*> LagrangianHessian::terms() {
  std::vector<const Hessian*> all;
  Vec diagonal = Vec::Zero(evaluated_at_.size());
  for (const Part* part : {&f_, &g_}) {
    if (!modelled(*part)) all.push_back(&part->hessian);
    if (modelled(*part) && part->hessian.diagonal().size() > 0)
      diagonal += part->hessian.diagonal();
  }
  if (uses_secants()) all.push_back(&(model_ = secants_.hessian(diagonal)));
  return all;
}

void LagrangianHessian::check_curvature(const Evaluation& at, const Vec& multipliers) {
  if (of_g().diagonal().size() == 0) evaluate(at.x, multipliers.tail(form_.g_count()));
  // Differences of a linear function are all noise, so curvature must also matter beside the slope.
  const double slope = at.gradient.norm() + form_.gradient_terms(at, multipliers).norm();
  for (const Part* part : {&f_, &g_}) {
    const double noise = part->missing ? form_.problem().curvature_error : 0;
    if (!part->hessian.curves_down(kClearlyNegative + noise, noise * slope, context_)) continue;
    if (!part->missing) throw Nonconvex{};
    const Vec direction = part->hessian.downward_direction(context_);
    for (const double share : kChordShares) {
      if (breaks_jensen(form_, chord_near(form_, at.x, direction, share))) throw Nonconvex{};
    }
  }
}

}  // namespace rip2alm
