// The cones of a model file, turned into those that the solver has.
#pragma once

#include "rip2alm/io/model_file.hpp"

namespace rip2alm {

/// As CBF and MPS define them. Their exponential cones list the entries backwards.
enum class FileCone : std::uint8_t {
  quadratic,
  rotated,  ///< 2ab ≥ ‖v‖²
  exponential,
  dual_exponential,
  power,
  dual_power
};

/// A file puts expressions in cones. They are known here by their numbers alone.
class ConeBuilder {
 public:
  /// Returns what is wrong with the cone, or nothing.
  const char* add(FileCone kind, double alpha, std::span<const int> expressions);
  /// The expressions from `first` on are the lower triangle of the matrix, by columns.
  void add_matrix(int order, int first);

  /// Sets G, h and the cones. An expression is the sum of its terms, whose `row` is its number, and
  /// its constant.
  void finish(const std::vector<Triplet>& terms, Values constants, ModelFile& file) const;

 private:
  std::vector<Cone> cones_;
  std::vector<Triplet> picks_;  // entry of K, expression, factor
  int entries_ = 0;
};

/// Throws a ParseError unless a model with so many rows, columns and entries of cones fits in
/// memory.
void require_room(double entries, Offset line);

}  // namespace rip2alm
