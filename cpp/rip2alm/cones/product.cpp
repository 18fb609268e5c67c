#include "rip2alm/cones/product.hpp"

#include <atomic>

#include "rip2alm/linalg/symmetric.hpp"

namespace rip2alm {
namespace {

constexpr double kWorkPerCone = 10;        // its call
constexpr double kWorkPerRoot = 150;       // a few logarithms or exponentials
constexpr double kSparseBlockShare = 0.3;  // of a full block's work in an interior step
constexpr double kDominantShare = 0.7;     // of the work; the other threads would then mostly wait

}  // namespace

ConeLayout::ConeLayout(int zeros, std::vector<Cone> cones,
                       std::vector<std::shared_ptr<const PsdPattern>> patterns)
    : cones_(std::move(cones)), patterns_(std::move(patterns)), start_{zeros} {
  for (int k = 0; k < count(); ++k) {
    const Cone& cone = cones_[k];
    const bool sparse = pattern(k) != nullptr;
    start_.push_back(start_.back() +
                     (sparse ? length(pattern(k)->entries) : static_cast<int>(cone.size())));
    has_blocks_ = has_blocks_ || cone.kind == Cone::Kind::psd;
    const double work = cone.kind == Cone::Kind::psd
                            ? EigenSolver::work(cone.order) / 2 * (sparse ? kSparseBlockShare : 1)
                        : cone.symmetric() ? 2.0 * cone.order
                                           : kWorkPerRoot;
    work_.push_back(work_.back() + kWorkPerCone + work);
    largest_work_ = std::max(largest_work_, work);
  }
}

void ConeLayout::in_slices(Context& context,
                           const std::function<void(int, int, int, Context&)>& job) const {
  const bool matrices_charge = largest_work_ > kDominantShare * work() && has_blocks_;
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
  for (int k = 0; k < layout.count(); ++k) {
    const PsdPattern* pattern = layout.pattern(k);
    if (pattern != nullptr) sparse_.push_back(k);
    parts_.push_back(pattern != nullptr ? sparse_psd_barrier(*pattern)
                                        : make_barrier(layout.cones()[k]));
    const bool matrix = layout.cones()[k].kind == Cone::Kind::psd;
    blocks_.push_back(matrix ? dynamic_cast<PsdBarrier*>(parts_.back().get()) : nullptr);
  }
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
  if (!layout_.has_blocks()) return;
  layout_.each(context, [&](int k, Context& own) {
    if (blocks_[k] != nullptr)
      blocks_[k]->add_weighed(&d[layout_.start(k)], &out[layout_.start(k)], own);
  });
}

void ProductBarrier::fill_in(const Vec& weighed, double shrink, Context& context) {
  for (const int k : sparse_) blocks_[k]->fill_in(&weighed[layout_.start(k)], shrink, context);
}

void ProductBarrier::take_back() {
  for (const int k : sparse_) blocks_[k]->take_back();
}

void ProductBarrier::move(double length, Context& context) {
  for (const int k : sparse_) blocks_[k]->move(length, context);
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
