// A model while it is being read: what MPS and LP files share.
#pragma once

#include "rip2alm/io/model_file.hpp"
#include "rip2alm/io/name_table.hpp"
#include "rip2alm/io/text.hpp"

namespace rip2alm {

/// The parsers refuse larger coefficients, so that no sum or product of them overflows.
inline constexpr double kLargestCoefficient = 1e140;

/// Writers spell infinity as this, or as something larger.
inline constexpr double kNoBound = 1e20;

struct ModelBuilder {
  ModelFile file;
  NameTable columns;
  std::vector<Triplet> entries, quadratic;
  std::vector<char> integer;  // by column

  /// The column's number. A new one has no cost and the bounds [0, ∞).
  int column(std::string_view name);
  int add_row(std::string name, double lower, double upper);
  /// Adds `value` to P at (i, j) and, if that is another place, at (j, i).
  void add_symmetric(int i, int j, double value);
  /// Each text is given once.
  void warn(const std::string& text);
  /// A bound of 1e20 or more becomes no bound on its open side, and is refused on the other.
  ModelFile finish();
};

}  // namespace rip2alm
