// First derivatives from values, with steps that suit each variable's scale and each function's
// noise.
#pragma once

#include <optional>

#include "rip2alm/nlp/form.hpp"

namespace rip2alm {

/// Some functions, one in each row, to first order around x.
struct Linearization {
  Vec x, value;
  Dense slope, error;  ///< the error of each entry of the slope, from noise and curvature
};

/// Serves functions that one call evaluates together. It calls only inside the bounds.
class Differences {
 public:
  Differences(Product function, const Separable& box, const Vec& x, const Vec& value);

  /// Finds each variable's step anew, and with it the curvature. With `exact`, the slopes are given
  /// and stay. Otherwise they become central differences, unless false is returned: x is at a kink.
  /// Throws Nonconvex on three values that break Jensen's inequality far beyond their noise.
  bool calibrate(Linearization& at, bool exact);
  /// Forward differences. Returns false if they are no subgradient, since x is at a kink. Only
  /// `beside` a kink, where another is unlikely, is strong curvature taken for what it seems.
  bool forward(Linearization& at, bool beside);
  /// A point that is far enough from x to be clear of its kink, and no farther.
  [[nodiscard]] Vec clear_of_kink(const Vec& x, int seed) const;

  /// Measures the noise, unless that has been done at values of this size. Returns whether it is
  /// much more than was thought.
  bool finds_more_noise(const Linearization& at);
  void check_jensen(const Linearization& at, const Vec& other);

  /// By function: what a value is compared with, and its error.
  [[nodiscard]] Vec size(const Linearization& at) const;
  [[nodiscard]] Vec noise(const Linearization& at) const;
  [[nodiscard]] const Vec& unit() const { return unit_; }
  [[nodiscard]] bool noisy() const { return noisy_; }
  /// By variable: how far it must move to change some function by its size; infinite if none does.
  [[nodiscard]] Vec lengths() const { return sensitive_.select(length_, kInf); }
  /// By entry, as of the last calibration: the second derivative, or else the jump of the first.
  [[nodiscard]] const Dense& curvature() const { return curvature_; }
  [[nodiscard]] const Dense& jump() const { return jump_; }

 private:
  /// A parabola through x along one variable.
  struct Fit {
    double step;
    Vec slope, curvature;
    double by_slope;  // the step against the best one, as the slope and as the curvature show it
    double by_curvature;
  };
  enum class Shape : std::uint8_t { smooth, curved, kinked };

  [[nodiscard]] double short_step(const Vec& x, int j, double relative_step) const;
  /// Rounds `step` to the one that was taken.
  Vec secant(const Linearization& at, int j, double& step) const;
  [[nodiscard]] Shape shape_along(const Linearization& at, const Vec& steps) const;
  [[nodiscard]] double relative_noise(const Vec& sizes) const;
  [[nodiscard]] Vec noise_at_sizes(const Vec& sizes) const;
  [[nodiscard]] double room(const Vec& x, int j, double sign) const;
  std::optional<Fit> fit(const Linearization& at, const Vec& sizes, int j, double step, bool exact);
  Shape calibrate_variable(Linearization& at, const Vec& sizes, int j, bool exact);
  [[nodiscard]] Vec inward(const Vec& x, const Vec& move) const;

  Product function_;
  const Separable& box_;
  Vec length_;
  Eigen::Array<bool, Eigen::Dynamic, 1> sensitive_;
  Vec unit_;
  Vec measured_noise_, size_when_measured_, measured_at_;
  Dense curvature_, jump_;
  double longest_probe_;
  bool noisy_ = false;
};

}  // namespace rip2alm
