#include "rip2alm/nlp/secant_model.hpp"

namespace rip2alm {
namespace {

constexpr double kRebuildWork = 4e6;   // pairs² times variables: a few milliseconds
constexpr double kFewestPairs = 8;     // the usual memory of L-BFGS
constexpr double kMostPairs = 60;      // older ones seldom still hold
constexpr double kLeastCosine = 1e-7;  // between step and change; a smaller one may be noise
constexpr double kBetterGuess = 0.25;  // of the model's miss, so that it is no chance
constexpr double kCurvatureFloor =
    1e-3;  // of the least curvature, for a variable that has shown none

}  // namespace

/// Where the diagonal alone predicts the change far better, the old pairs are only in its way.
void SecantModel::add(Vec step, Vec change) {
  if (!(step.dot(change) > kLeastCosine * step.norm() * change.norm())) return;
  const auto miss = [&](const Vec& predicted) {
    return (change - predicted).cwiseAbs2().cwiseQuotient(guess_).sum();
  };
  if (guess_.size() > 0 && miss(guess_.cwiseProduct(step)) < kBetterGuess * miss(times(step))) {
    pairs_.clear();
    return;
  }
  const double most = clip(std::sqrt(kRebuildWork / length(step)), kFewestPairs, kMostPairs);
  if (length(pairs_) >= most) pairs_.pop_front();
  pairs_.emplace_back(std::move(step), std::move(change));
}

Hessian SecantModel::hessian(const Vec& diagonal) {
  const double least = (diagonal.array() > 0).select(diagonal, kInf).minCoeff();
  const double floor = least < kInf ? kCurvatureFloor * least : std::numeric_limits<float>::min();
  first_ = guess_ = diagonal.cwiseMax(floor);
  if (!pairs_.empty()) {
    const auto& [s, y] = pairs_.back();
    first_ *= std::sqrt(y.cwiseAbs2().cwiseQuotient(guess_).sum() / s.cwiseAbs2().dot(guess_));
  }
  added_.clear();
  removed_.clear();
  for (const auto& [s, y] : pairs_) {
    const Vec image = times(s);
    if (!(s.dot(image) > kLeastCosine * s.norm() * image.norm())) continue;
    added_.emplace_back(y / std::sqrt(s.dot(y)));
    removed_.emplace_back(image / std::sqrt(s.dot(image)));
  }
  return {[this](const Vec& v) { return times(v); }, first_};
}

Vec SecantModel::times(const Vec& v) const {
  Vec image = first_.cwiseProduct(v);
  for (int k = 0; k < length(added_); ++k) {
    image += added_[k].dot(v) * added_[k] - removed_[k].dot(v) * removed_[k];
  }
  return image;
}

}  // namespace rip2alm
