#include "rip2alm/conic/sizes.hpp"

namespace rip2alm {
namespace {

constexpr int kReachPasses = 12;     // each at least halves the logarithm of an excess
constexpr double kReachSettled = 2;  // sizes need be no more exact
constexpr double kIdleLimit = 1e3;   // times its terms: an inequality so slack says nothing of x
// If all cones' entries are far smaller than their terms, the origin is far. Terms then count
constexpr double kCancellation = 30;    // as only so many times the entries,
constexpr double kLeastCounted = 1e-6;  // down to where the tolerance nears their rounding
// A zero on the diagonal forces zeros beside it. Those get the usual tolerance, 1e-6 of their size,
// if its square is the tolerance of the product of two diagonal entries.
constexpr double kBesideZero = 1e-3;

class SizeFinder {
 public:
  SizeFinder(const Entries& entries, const Vec& x, double farthest, Context& context)
      : entries_(entries), layout_(entries.layout()), rows_(entries.rows()), context_(context) {
    measure_terms(x);
    sizes_.direct_reach.setConstant(x.size(), kInf);
    each_free_entry([&](int i) {
      if (anchored_[i] != 0) limit(i, terms_[i], sizes_.direct_reach);
    });
    sizes_.reach = sizes_.direct_reach.cwiseMin(farthest * x.cwiseAbs().cwiseMax(1));
    sizes_.entry.resize(entries.count());
    spread();
  }

  /// The objective's unit is no more than the constraints allow it to vary.
  void weigh_objective(double value, double unit) {
    const ConeProgram& p = entries_.form().program();
    const Vec curvature = diagonal_of(p.P.view(), p.cols());
    const Vec reach = sizes_.reach.cwiseMax(own_);
    const double range =
        largest((p.q.cwiseAbs() + curvature.cwiseProduct(reach)).cwiseProduct(reach));
    sizes_.objective = value + (range > 0 ? std::min(unit, range) : unit);
    if (!(range > sizes_.objective)) return;
    sizes_.reach = sizes_.reach.array()
                       .min(sizes_.objective / p.q.array().abs())
                       .min((sizes_.objective / curvature.array().abs()).sqrt());
    spread();
  }

  NaturalSizes finish() {
    for (int k = 0; k < layout_.count(); ++k) {
      entries_.each_other(k, [&](int i, int first, int second, double share) {
        if (is_zero(first) || is_zero(second)) lift_zeros(i, first, second, share);
      });
      entries_.size_others(k, sizes_.entry);
    }
    return std::move(sizes_);
  }

 private:
  template <class Visit>
  void each_free_entry(Visit visit) const {
    for (int i = 0; i < layout_.zeros(); ++i) visit(i);
    for (int k = 0; k < layout_.count(); ++k) entries_.each_diagonal(k, visit);
  }

  void measure_terms(const Vec& x) {
    const int count = entries_.count();
    const int first_of_cones = count - entries_.form().problem().G.rows;
    sizes_.value.resize(count);
    terms_.resize(count);
    anchored_.resize(count);
    double uncancelled = -1;
    for (int i = 0; i < count; ++i) {
      const double constant = entries_.constants()[i];
      double value = constant;
      double terms = 0;
      double coefficients = 0;
      rows_.each(i, [&](int j, double a) {
        value -= a * x[j];
        terms += std::abs(a * x[j]);
        coefficients += std::abs(a);
      });
      const bool idle = i >= layout_.zeros() && i < first_of_cones && value > kIdleLimit * terms;
      anchored_[i] = !idle && std::abs(constant) > kComputedZero * coefficients ? 1 : 0;
      terms_[i] = std::abs(constant) + terms;
      sizes_.value[i] = is_zero(i) && std::abs(value) <= kComputedZero * terms_[i] ? 0 : value;
      if (i >= first_of_cones && terms > 0)
        uncancelled = std::max(uncancelled, std::abs(value) / terms_[i]);
    }
    const double counted =
        uncancelled < 0 ? 1 : clip(kCancellation * uncancelled, kLeastCounted, 1);
    terms_ = (counted * terms_).cwiseMax(sizes_.value.cwiseAbs());
    own_ = counted * x.cwiseAbs();
    context_.charge(rows_.sweep_work());
  }

  /// Lowers each reach to what adds no more than `size` to entry i.
  void limit(int i, double size, Vec& reach) {
    rows_.each(i, [&](int j, double a) {
      const double moved = std::abs(a) * reach[j];
      if (!(moved > size)) return;
      if (moved > kReachSettled * size && reach[j] > kReachSettled * own_[j]) settled_ = false;
      reach[j] = size / std::abs(a);
    });
  }

  /// In a row with no constant, the largest term has to be matched by the next.
  void size_up(int i) {
    double most = 0;
    double next = 0;
    rows_.each(i, [&](int j, double a) {
      const double moved = std::abs(a) * std::max(sizes_.reach[j], own_[j]);
      next = std::max(next, std::min(most, moved));
      most = std::max(most, moved);
    });
    const double room = std::max(next, terms_[i]);
    if (next > 0 && most > room) limit(i, room, sizes_.reach);
    sizes_.entry[i] = std::min(std::max(terms_[i], next > 0 ? next : most), entries_.ceilings()[i]);
  }

  /// Reaches only fall, so this finds the largest that agree with all constraints.
  void spread() {
    settled_ = false;
    for (int pass = 0; pass < kReachPasses && !settled_; ++pass) {
      settled_ = true;
      context_.charge(2 * rows_.sweep_work());
      each_free_entry([&](int i) { size_up(i); });
      for (int k = 0; k < layout_.count(); ++k) {
        entries_.each_other(k, [&](int i, int first, int second, double share) {
          const Vec& size = sizes_.entry;
          if (rows_.count(i) > 0 && std::min(size[first], size[second]) > 0)
            limit(i, geometric_mean(size[first], size[second], share), sizes_.reach);
        });
      }
    }
  }

  [[nodiscard]] bool is_zero(int i) const { return entries_.ceilings()[i] == 0; }

  /// Sizes the zeros among the two diagonal entries of entry i.
  void lift_zeros(int i, int first, int second, double share) {
    double beside = terms_[i];
    rows_.each(i, [&](int j, double a) {
      beside = std::max(beside, std::abs(a) * std::min(sizes_.reach[j], 1.0));
    });
    Vec& size = sizes_.entry;
    const auto lift = [&](int zero, int other, double its_share) {
      const double needed =
          is_zero(other) || size[other] == 0
              ? beside
              : size[other] * std::pow(kBesideZero * beside / size[other], 1 / its_share);
      if (is_zero(zero)) size[zero] = std::max(size[zero], needed);
    };
    lift(first, second, share);
    lift(second, first, 1 - share);
  }

  const Entries& entries_;
  const ConeLayout& layout_;
  SparseView rows_;
  Context& context_;
  NaturalSizes sizes_;
  Vec terms_;                   // as far as they count,
  Vec own_;                     // and so |x|
  std::vector<char> anchored_;  // whether an entry's constant tells its size
  bool settled_ = false;
};

}  // namespace

NaturalSizes find_sizes(const Entries& entries, const Vec& x, double objective, double unit,
                        double farthest, Context& context) {
  SizeFinder finder(entries, x, farthest, context);
  finder.weigh_objective(objective, unit);
  return finder.finish();
}

}  // namespace rip2alm
