#include "rip2alm/cones/product.hpp"

#include <atomic>

#include "rip2alm/cones/psd.hpp"
#include "rip2alm/linalg/symmetric.hpp"

namespace rip2alm {
namespace {

constexpr double kWorkPerCone = 10;     // its call
constexpr double kWorkPerRoot = 150;    // a few logarithms or exponentials
constexpr double kDominantShare = 0.7;  // of the work; the other threads would then mostly wait

}  // namespace

ConeLayout::ConeLayout(int zeros, std::vector<Cone> cones)
    : cones_(std::move(cones)), start_{zeros} {
  for (const Cone& cone : cones_) {
    start_.push_back(start_.back() + static_cast<int>(cone.size()));
    const double work = cone.kind == Cone::Kind::psd ? EigenSolver::work(cone.order) / 2
                        : cone.symmetric()           ? 2.0 * cone.order
                                                     : kWorkPerRoot;
    work_.push_back(work_.back() + kWorkPerCone + work);
    largest_work_ = std::max(largest_work_, work);
  }
}

bool ConeLayout::has(Cone::Kind kind) const {
  return std::ranges::any_of(cones_, [&](const Cone& cone) { return cone.kind == kind; });
}

void ConeLayout::in_slices(Context& context,
                           const std::function<void(int, int, int, Context&)>& job) const {
  const bool matrices_charge = largest_work_ > kDominantShare * work() && has(Cone::Kind::psd);
  context.charge(matrices_charge ? size() : work());
  if (matrices_charge) {
    job(0, count(), 0, context);
    return;
  }
  const int parts = std::max(1, std::min(context.parts_for(work()), count()));
  const auto cut = [&](int part) {  // at the nearest end of a cone
    const double goal = work() * part / parts;
    const int k = std::min<int>(count(), std::ranges::lower_bound(work_, goal) - work_.begin());
    return k > 0 && goal - work_[k - 1] < work_[k] - goal ? k - 1 : k;
  };
  context.run(parts, [&](int part) {
    Context own(context, part);
    job(cut(part), cut(part + 1), part, own);
  });
}

ProductProjection::ProductProjection(const ConeLayout& layout, ConeSide side)
    : layout_(layout), dual_(side == ConeSide::dual) {
  for (const Cone& cone : layout.cones()) parts_.push_back(make_projection(cone));
}

void ProductProjection::project(const Vec& v, Vec& out, bool differentiable, Context& context) {
  out.resize(v.size());
  out.head(layout_.zeros()) = (dual_ ? 1.0 : 0.0) * v.head(layout_.zeros());
  layout_.each(context, [&](int k, Context& own) {
    const int at = layout_.start(k);
    if (!by_moreau(k)) {
      parts_[k]->project(&v[at], &out[at], differentiable, own);
      return;
    }
    const Eigen::Vector3d negated = -v.segment<3>(at);
    parts_[k]->project(negated.data(), &out[at], differentiable, own);
    out.segment<3>(at) -= negated;
  });
}

void ProductProjection::differentiate(const Vec& d, Vec& out, Context& context) {
  out.resize(d.size());
  out.head(layout_.zeros()) = (dual_ ? 1.0 : 0.0) * d.head(layout_.zeros());
  layout_.each(context, [&](int k, Context& own) {
    const int at = layout_.start(k);
    parts_[k]->differentiate(&d[at], &out[at], own);
    if (by_moreau(k)) out.segment<3>(at) = d.segment<3>(at) - out.segment<3>(at);
  });
}

ProductBarrier::ProductBarrier(const ConeLayout& layout) : layout_(layout) {
  for (const Cone& cone : layout.cones()) parts_.push_back(make_barrier(cone));
}

void ProductBarrier::clear_zeros(Vec& out) const {
  out.resize(layout_.size());
  out.head(layout_.zeros()).setZero();
}

int ProductBarrier::degree() const {
  int sum = 0;
  for (const auto& part : parts_) sum += part->degree();
  return sum;
}

Vec ProductBarrier::centre() const {
  Vec s;
  clear_zeros(s);
  for (int k = 0; k < layout_.count(); ++k) parts_[k]->centre(&s[layout_.start(k)]);
  return s;
}

bool ProductBarrier::scale(const Vec& s, const Vec& z, Context& context) {
  std::atomic<bool> interior = true;
  layout_.each(context, [&](int k, Context& own) {
    if (!parts_[k]->scale(&s[layout_.start(k)], &z[layout_.start(k)], own)) interior = false;
  });
  return interior;
}

void ProductBarrier::add_weighed_blocks(const Vec& d, Vec& out, Context& context) {
  if (!layout_.has(Cone::Kind::psd)) return;
  layout_.each(context, [&](int k, Context& own) {
    if (layout_.cones()[k].kind != Cone::Kind::psd) return;
    dynamic_cast<PsdBarrier&>(*parts_[k])
        .add_weighed(&d[layout_.start(k)], &out[layout_.start(k)], own);
  });
}

void ProductBarrier::expand(SumOfSquares& squares) const {
  for (int k = 0; k < layout_.count(); ++k) parts_[k]->expand(layout_.start(k), squares);
}

void ProductBarrier::target(double mu, const Vec& ds, const Vec& dz, Vec& out, Context& context) {
  clear_zeros(out);
  layout_.each(context, [&](int k, Context& own) {
    const int at = layout_.start(k);
    parts_[k]->target(mu, &ds[at], &dz[at], &out[at], own);
  });
}

double ProductBarrier::longest_step(const Vec& ds, const Vec& dz, double limit, Context& context) {
  std::vector<double> steps(context.parts_for(kInf), limit);
  layout_.in_slices(context, [&](int begin, int end, int part, Context& own) {
    double step = limit;
    for (int k = begin; k < end; ++k) {
      layout_.poll(k, own);
      step = parts_[k]->longest_step(&ds[layout_.start(k)], &dz[layout_.start(k)], step, own);
    }
    steps[part] = step;
  });
  return std::ranges::min(steps);
}

}  // namespace rip2alm
