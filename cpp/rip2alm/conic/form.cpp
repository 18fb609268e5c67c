#include "rip2alm/conic/form.hpp"

#include <ranges>
#include <utility>

#include "rip2alm/conic/chordal/decomposition.hpp"
#include "rip2alm/conic/dual.hpp"
#include "rip2alm/conic/scaling.hpp"
#include "rip2alm/conic/small_blocks.hpp"

namespace rip2alm {

template <class Kind>
const Kind& ConicForm::add(std::unique_ptr<Kind> transform) {
  const Kind& added = *transform;
  transforms_.push_back(&added);
  owned_.push_back(std::move(transform));
  return added;
}

ConicForm::ConicForm(const ConicStandardForm& standard, const Recipe& recipe, Context& context)
    : original_(standard),
      presolve_(recipe.presolve),
      standard_(presolve_ != nullptr ? *presolve_->reduced() : standard) {
  if (recipe.balance != nullptr) {
    transforms_.push_back(recipe.balance);
    last_ = &(balanced_ = recipe.balance->program());
  }
  if (recipe.side != Side::primal) take_dual(recipe.side);
  if (recipe.decompose) decompose(context);
  if (recipe.simplify && SmallBlocks::applies(last_->layout)) {
    add(std::make_unique<SmallBlocks>(own_program()));
    is_reduced_ = true;
  }
  if (recipe.scale) {
    const bool equilibrated = recipe.balance == nullptr;
    objective_unit_ =
        add(std::make_unique<ConicScaling>(own_program(), equilibrated, context)).objective_unit();
  }
}

/// The dual has P in its constraints too, so with P it has to win by the primal's equations.
void ConicForm::take_dual(Side side) {
  auto dual = std::make_unique<ConicDual>(*last_);
  const int order = last_->cols() + (last_->P.cols() > 0 ? 0 : last_->layout.zeros());
  if (side == Side::automatic && dual->order() >= order) return;
  last_ = &(program_ = add(std::move(dual)).program());
  is_dual_ = true;
}

/// A matrix variable that the data touch sparsely is by now a sparse inequality of the dual.
void ConicForm::decompose(Context& context) {
  auto chordal = std::make_unique<ChordalDecomposition>(*last_, context);
  if (!chordal->splits()) return;
  last_ = &(program_ = add(std::move(chordal)).program(*last_));
  is_decomposed_ = is_reduced_ = true;
}

ConeProgram& ConicForm::own_program() {
  if (last_ == &balanced_) {
    program_ = std::move(balanced_);
  } else if (last_ != &program_) {
    program_ = *last_;
  }
  last_ = &program_;
  return program_;
}

Point ConicForm::restore(ConeIterate at, Affine kind) const {
  for (const Transform* transform : std::views::reverse(transforms_)) transform->restore(at, kind);
  Point point = standard_.to_point(std::move(at.x), at.z);
  if (presolve_ != nullptr) presolve_->restore(point, kind);
  if (kind == Affine::point) original_.raise_epigraphs(point.x);
  return point;
}

std::optional<ConeIterate> ConicForm::reduce(const Point& point, Context& context) const {
  const auto slack = [&](const ConeProgram& p, const Vec& x) -> Vec {
    return p.b - p.times(x, context);
  };
  const Point reduced = presolve_ != nullptr ? presolve_->reduce(point) : point;
  ConeIterate at{reduced.x, slack(standard_.program(), reduced.x),
                 standard_.multipliers(reduced, context)};
  for (const Transform* transform : transforms_) {
    if (!transform->reduce(at)) return std::nullopt;
  }
  at.s = slack(program(), at.x);
  return at;
}

}  // namespace rip2alm
