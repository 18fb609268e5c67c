#include "rip2alm/conic/form.hpp"

#include <utility>

#include "rip2alm/conic/scaling.hpp"

namespace rip2alm {

ConicForm::ConicForm(const ConicStandardForm& standard, const Balance* balance, Side side,
                     bool scale, Context& context)
    : standard_(standard), balance_(balance) {
  if (balance != nullptr) balanced_ = balance->program();
  const ConeProgram& primal = balance != nullptr ? balanced_ : standard.program();
  if (side != Side::primal) dual_.emplace(primal);
  // The dual has P in its constraints too, so with P it has to win by the primal's equations.
  const int order = primal.cols() + (primal.P.cols() > 0 ? 0 : primal.layout.zeros());
  if (side == Side::automatic && dual_ && dual_->order() >= order) dual_.reset();
  program_ = dual_ ? dual_->program() : balance != nullptr ? std::exchange(balanced_, {}) : primal;
  scaling_ = {Vec::Ones(program_.rows()), Vec::Ones(program_.cols())};
  if (!scale) return;
  if (balance == nullptr) equilibrate(program_, scaling_, context);
  scale_vectors(program_, scaling_);
  apply_scaling(scaling_, program_);
}

Point ConicForm::restore(const ConeIterate& iterate, Affine kind) const {
  ConeIterate at{scaling_.primal * iterate.x.cwiseProduct(scaling_.col),
                 scaling_.primal * iterate.s.cwiseQuotient(scaling_.row),
                 scaling_.dual * iterate.z.cwiseProduct(scaling_.row)};
  if (dual_) at = dual_->to_primal(at, kind);
  if (balance_ != nullptr) balance_->restore(at, kind);
  return standard_.to_point(std::move(at.x), at.z);
}

ConeIterate ConicForm::reduce(const Point& point, Context& context) const {
  ConeIterate at{point.x, {}, standard_.multipliers(point, context)};
  if (dual_) {
    at.s = standard_.program().b - standard_.program().times(at.x, context);
    at = dual_->to_dual(at);
  }
  at.x = at.x.cwiseQuotient(scaling_.col) / scaling_.primal;
  at.z = at.z.cwiseQuotient(scaling_.row) / scaling_.dual;
  at.s = program_.b - program_.times(at.x, context);
  return at;
}

}  // namespace rip2alm
