// A product of cones, which the methods use as one. Its first entries are the zero cone, of
// equations.
#pragma once

#include "rip2alm/cones/psd.hpp"

namespace rip2alm {

class ConeLayout {
 public:
  ConeLayout() = default;
  /// `patterns` is empty, or has one for each cone. A block whose pattern is not null has only
  /// those entries, and serves only a ProductBarrier.
  ConeLayout(int zeros, std::vector<Cone> cones,
             std::vector<std::shared_ptr<const PsdPattern>> patterns = {});

  [[nodiscard]] int zeros() const { return start_.front(); }
  [[nodiscard]] int size() const { return start_.back(); }
  [[nodiscard]] const std::vector<Cone>& cones() const { return cones_; }
  [[nodiscard]] int count() const { return length(cones_); }
  [[nodiscard]] int start(int k) const { return start_[k]; }
  [[nodiscard]] int size(int k) const { return start_[k + 1] - start_[k]; }
  [[nodiscard]] const PsdPattern* pattern(int k) const {
    return patterns_.empty() ? nullptr : patterns_[k].get();
  }
  /// The cone that has the entry, or −1 for an equation.
  [[nodiscard]] int cone_of(int entry) const {
    return static_cast<int>(std::ranges::upper_bound(start_, entry) - start_.begin()) - 1;
  }
  [[nodiscard]] bool has_blocks() const { return has_blocks_; }
  /// About that of one projection.
  [[nodiscard]] double work() const { return work_.back(); }

  /// Before work on cone k. Only a matrix takes long enough to be worth a look at the clock.
  void poll(int k, Context& context) const {
    if (cones_[k].kind == Cone::Kind::psd) context.poll();
  }
  /// Runs job(k, context) for each cone. The threads share out the cones, unless one of them is
  /// most of the work and gets them all.
  template <class Job>
  void each(Context& context, Job job) const {
    in_slices(context, [&](int begin, int end, int, Context& own) {
      for (int k = begin; k < end; ++k) {
        poll(k, own);
        job(k, own);
      }
    });
  }
  /// The same by job(begin, end, part, context).
  void in_slices(Context& context, const std::function<void(int, int, int, Context&)>& job) const;

 private:
  std::vector<Cone> cones_;
  std::vector<std::shared_ptr<const PsdPattern>> patterns_;
  bool has_blocks_ = false;  // semidefinite ones
  std::vector<int> start_{0};
  std::vector<double> work_{0};  // of the cones before each
  double largest_work_ = 0;
};

enum class ConeSide : std::uint8_t { primal, dual };

/// Projects onto K or onto K*. Where the two differ, the latter is Moreau's Π*(v) = v + Π(−v).
class ProductProjection {
 public:
  explicit ProductProjection(const ConeLayout& layout, ConeSide side = ConeSide::dual);

  void project(const Vec& v, Vec& out, bool differentiable, Context& context);
  void differentiate(const Vec& d, Vec& out, Context& context);

 private:
  [[nodiscard]] bool by_moreau(int k) const { return dual_ && !layout_.cones()[k].symmetric(); }

  const ConeLayout& layout_;
  bool dual_;
  std::vector<std::unique_ptr<Projection>> parts_;
};

/// As a Barrier. On the zero cone, s and all that is returned are 0.
class ProductBarrier {
 public:
  explicit ProductBarrier(const ConeLayout& layout);

  [[nodiscard]] int degree() const;
  [[nodiscard]] Vec centre() const;
  bool scale(const Vec& s, const Vec& z, Context& context);
  /// Adds W d on the semidefinite blocks, which `expand` leaves out.
  void add_weighed_blocks(const Vec& d, Vec& out, Context& context);
  void expand(SumOfSquares& squares) const;
  void target(double mu, const Vec& ds, const Vec& dz, Vec& out, Context& context);
  double longest_step(const Vec& ds, const Vec& dz, double limit, Context& context);

  /// These three are as for a PsdBarrier.
  void fill_in(const Vec& weighed, double shrink, Context& context);
  void take_back();
  void move(double length, Context& context);

  /// Null unless cone k is semidefinite.
  [[nodiscard]] const PsdBarrier* block(int k) const { return blocks_[k]; }

 private:
  void clear_zeros(Vec& out) const;

  const ConeLayout& layout_;
  std::vector<std::unique_ptr<Barrier>> parts_;
  std::vector<PsdBarrier*> blocks_;
  std::vector<int> sparse_;  // the blocks with a pattern
};

}  // namespace rip2alm
