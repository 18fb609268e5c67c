#include "rip2alm/io/cone_builder.hpp"

#include <numbers>

#include "rip2alm/base/memory.hpp"

namespace rip2alm {

const char* ConeBuilder::add(FileCone kind, double alpha, std::span<const int> expressions) {
  using enum FileCone;
  const int size = length(expressions);
  std::vector<Triplet> map;
  if (kind == quadratic || kind == rotated) {
    if (size < (kind == rotated ? 2 : 1)) return "the cone has too few entries";
    const double half = 1 / std::numbers::sqrt2;
    if (kind == rotated) map = {{0, 0, half}, {0, 1, half}, {1, 0, half}, {1, 1, -half}};
    for (int k = length(map) / 2; k < size; ++k) map.push_back({k, k, 1});
    cones_.push_back({Cone::Kind::second_order, size});
  } else if (size != 3) {
    return "an exponential or power cone must have three entries";
  } else if (kind == exponential || kind == dual_exponential) {
    map = {{0, 2, 1}, {1, 1, 1}, {2, 0, 1}};
    if (kind == dual_exponential) map = {{0, 2, 1}, {0, 1, -1}, {1, 2, -1}, {2, 0, 1}};
    cones_.push_back({Cone::Kind::exponential});
  } else {
    if (!(alpha > kEpsilon && alpha < 1)) return "a power cone's exponent must lie between 0 and 1";
    map = {{0, 0, 1}, {1, 1, 1}, {2, 2, 1}};
    if (kind == dual_power) map = {{0, 0, 1 / alpha}, {1, 1, 1 / (1 - alpha)}, {2, 2, 1}};
    cones_.push_back({Cone::Kind::power, 3, alpha});
  }
  for (const auto [i, k, factor] : map) picks_.push_back({entries_ + i, expressions[k], factor});
  entries_ += size;
  return nullptr;
}

void ConeBuilder::add_matrix(int order, int first) {
  cones_.push_back({Cone::Kind::psd, order});
  for (int col = 0; col < order; ++col) {
    for (int row = col; row < order; ++row) {
      picks_.push_back({entries_++, first++, row == col ? 1 : std::numbers::sqrt2});
    }
  }
}

void ConeBuilder::finish(const std::vector<Triplet>& terms, Values constants,
                         ModelFile& file) const {
  const Sparse picks = from_triplets(entries_, length(constants), picks_);
  std::vector<Triplet> entries;
  for (const Triplet& term : terms) {
    picks.view().each(term.row, [&](int i, double factor) {
      if (term.value != 0) entries.push_back({i, term.col, -factor * term.value});
    });
  }
  file.G = from_triplets(entries_, length(file.model.c), entries);
  file.h.assign(entries_, 0);
  for (int k = 0; k < picks.cols(); ++k) picks.view().add_column(k, constants[k], file.h.data());
  file.cones = cones_;
}

void require_room(double entries, Offset line) {
  constexpr double kBytesPerEntry = 200;  // with its name, in C++ and in Python
  if (entries > kLargestDimension || kBytesPerEntry * entries > memory_limit()) {
    throw ParseError(line, "these sizes make the model too large for the memory");
  }
}

}  // namespace rip2alm
