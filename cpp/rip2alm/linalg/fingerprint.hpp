// Tells data that has changed from data that has not, without a copy.
#pragma once

#include <array>
#include <bit>
#include <cstring>

#include "rip2alm/linalg/sparse.hpp"

namespace rip2alm {

/// Multiplies and rotates, as xxHash does, in four chains that the processor runs side by side.
class Digest {
 public:
  template <class T>
  void add(const T* items, Offset count) {
    const auto* bytes = reinterpret_cast<const char*>(items);
    Offset left = count * static_cast<Offset>(sizeof(T));
    for (; left > 0; left -= kStride, bytes += kStride) {
      Words words{};
      if (left >= kStride) {
        std::memcpy(words.data(), bytes, kStride);
      } else {
        std::memcpy(words.data(), bytes, left);
      }
      for (std::size_t k = 0; k < words.size(); ++k) chains_[k] = mixed(chains_[k], words[k]);
    }
    chains_[0] = mixed(chains_[0], count);
  }
  void add(Values values) { add(values.data(), std::ssize(values)); }
  void add(const SparseView& a) {
    add(a.start, a.cols == 0 ? 0 : a.cols + 1);
    add(a.index, a.nonzeros());
    add(a.value, a.nonzeros());
  }
  [[nodiscard]] std::uint64_t value() const {
    return std::accumulate(chains_.begin(), chains_.end(), std::uint64_t{0}, mixed);
  }

 private:
  using Words = std::array<std::uint64_t, 4>;
  static constexpr Offset kStride = sizeof(Words);

  static std::uint64_t mixed(std::uint64_t chain, std::uint64_t word) {
    constexpr std::uint64_t kOdd = 0x9E3779B97F4A7C15;  // 2⁶⁴ over the golden ratio
    constexpr int kTurn = 29;                           // brings the well-mixed high bits down
    return std::rotl((chain ^ word) * kOdd, kTurn) * kOdd;
  }

  Words chains_{};
};

/// Of matrices and spans of values.
template <class... Parts>
std::uint64_t fingerprint(const Parts&... parts) {
  Digest digest;
  (digest.add(parts), ...);
  return digest.value();
}

}  // namespace rip2alm
