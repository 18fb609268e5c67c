#include "rip2alm/linalg/anderson.hpp"

#include "rip2alm/linalg/symmetric.hpp"

namespace rip2alm {
namespace {

constexpr int kAndersonMemory = 10;       // a longer one would outweigh a cheap step
constexpr double kToleratedGrowth = 1.5;  // the steps of a good run are not monotone either
constexpr double kGramShift = 1e-8;       // of its diagonal: the changes are nearly dependent
constexpr double kDriftShift = 1e-6;      // of the step's square: a steady drift has no fixed point

}  // namespace

Anderson::Anderson(Eigen::Index size)
    : step_changes_(size, kAndersonMemory),
      image_changes_(size, kAndersonMemory),
      gram_(kAndersonMemory, kAndersonMemory),
      overlaps_(kAndersonMemory) {}

void Anderson::forget() { seen_ = 0; }

void Anderson::advance(Vec& v, Vec step, Context& context) {
  if (seen_ > 1 && !(step.norm() <= kToleratedGrowth * last_step_.norm())) {
    v = last_image_;
    forget();
    return;
  }
  v += step;
  const int held = std::min(seen_, kAndersonMemory);
  const int slot = (seen_++ + kAndersonMemory - 1) % kAndersonMemory;
  if (held > 0) {
    step_changes_.col(slot) = step - last_step_;
    image_changes_.col(slot) = v - last_image_;
  }
  last_step_ = std::move(step);
  last_image_ = v;
  if (held == 0) return;

  const double work = static_cast<double>(held * v.size()) / 2;
  context.charge(2 * work);
  context.split(std::min(held, context.parts_for(work)), held, [&](int, int begin, int end) {
    for (int j = begin; j < end; ++j) {
      const double overlap = step_changes_.col(j).dot(last_step_);
      gram_(j, slot) = gram_(slot, j) =
          j == slot ? step_changes_.col(j).squaredNorm() : overlap - overlaps_[j];
      overlaps_[j] = overlap;
    }
  });
  Dense inverse = gram_.topLeftCorner(held, held);
  inverse.diagonal().array() =
      (1 + kGramShift) * inverse.diagonal().array() + kDriftShift * last_step_.squaredNorm();
  if (!cholesky(inverse, context)) {
    forget();
    return;
  }
  invert_cholesky(inverse, context);
  const Vec shares = inverse * overlaps_.head(held);
  context.over_slices(v.size(), [&](auto slice) {
    for (int j = 0; j < held; ++j) v(slice) -= shares[j] * image_changes_.col(j)(slice);
  });
}

}  // namespace rip2alm
