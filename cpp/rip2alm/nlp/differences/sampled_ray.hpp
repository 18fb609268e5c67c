// What a few values along a short ray show of each function's noise.
#pragma once

#include "rip2alm/nlp/differences/differences.hpp"

namespace rip2alm {

inline constexpr double kAboveNoise = 10;  // noises: a smaller difference may be chance

/// Row i of `at` is function i.
class SampledRay {
 public:
  static constexpr int kPoints = 10;  // give seven third differences, of which a kink spoils three

  /// From at.x towards at.x + move. `sizes` are what the functions' rounding is a share of.
  SampledRay(const Product& function, const Linearization& at, const Vec& move, const Vec& sizes);

  [[nodiscard]] bool is_finite() const { return values_.allFinite(); }
  [[nodiscard]] bool mostly_repeats() const;
  /// Whether the values differ, and a float holds each.
  [[nodiscard]] bool is_single(int i) const;
  /// But for rounding. Equal neighbours may lie on one step of a staircase, so they refute it.
  [[nodiscard]] bool is_convex(int i) const;
  /// 0 if rounding explains it.
  [[nodiscard]] double noise(int i) const;

 private:
  [[nodiscard]] Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic> changes() const {
    return values_.rightCols(kPoints - 1).array() != values_.leftCols(kPoints - 1).array();
  }

  Dense values_;
  Vec rounding_;
};

}  // namespace rip2alm
