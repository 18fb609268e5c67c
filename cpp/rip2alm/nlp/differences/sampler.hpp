// Linearises f and g together, from the user's derivatives where there are any.
#pragma once

#include "rip2alm/nlp/differences/differences.hpp"

namespace rip2alm {

/// Row 0 is f, and the others are g.
class Sampler {
 public:
  Sampler(const NonlinearProblem& problem, const Separable& box, Context& context)
      : problem_(problem), box_(box), context_(context) {}

  /// Nothing outside the domain.
  std::optional<Vec> values(const Vec& x);
  /// At x, or just beside it if differences would straddle a kink. The first call must calibrate.
  /// Nothing if a slope is not finite.
  std::optional<Linearization> linearize(const Vec& x, const Vec& value, bool calibrate);

  /// Whether a violated g may have slopes that its differences miss, so that it proves no conflict.
  [[nodiscard]] bool violates_blindly(const Linearization& at) const;

  /// As those of Differences, over all rows.
  bool finds_more_noise(const Linearization& at);
  void check_jensen(const Linearization& at, int row, const Vec& other);
  [[nodiscard]] Vec noise(const Linearization& at) const;
  [[nodiscard]] Vec unit() const;
  [[nodiscard]] Vec lengths() const;
  [[nodiscard]] Dense curvature() const;
  [[nodiscard]] Dense jump() const;
  [[nodiscard]] bool noisy() const;

 private:
  /// Rows that share their steps.
  struct Group {
    std::vector<int> rows;
    bool exact;
    Differences differences;

    [[nodiscard]] Linearization part_of(const Linearization& all) const {
      return {all.x, all.value(rows), all.slope(rows, Eigen::all), all.error(rows, Eigen::all)};
    }
  };
  void add_group(std::vector<int> rows, const Linearization& at);
  void form_groups(const Linearization& at);
  void set_apart_blind_rows(Linearization& at);
  bool fill(Group& group, Linearization& at, bool calibrate, bool beside);
  template <class Part>
  Dense stacked(Part part) const;

  const NonlinearProblem& problem_;
  const Separable& box_;
  Context& context_;
  std::vector<Group> groups_;
  Dense last_slope_;  // which tells the size of a function's terms before its new slope is known
  int kinks_ = 0;
};

}  // namespace rip2alm
