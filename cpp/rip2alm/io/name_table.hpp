// The names of rows and columns in a model file.
#pragma once

#include <cstring>
#include <string_view>
#include <utility>

#include "rip2alm/base/memory.hpp"

namespace rip2alm {

/// Numbers names in the order in which they are added. It borrows their characters.
class NameTable {
 public:
  /// −1 if the name is unknown.
  [[nodiscard]] int find(std::string_view name) const {
    return slots_[slot(name, key_of(name))].index;
  }

  /// The name's number, and whether it is new.
  std::pair<int, bool> add(std::string_view name) {
    const Key key = key_of(name);
    Slot& found = slots_[slot(name, key)];
    if (found.index >= 0) return {found.index, false};
    found = {key.bits, key.size, length(names_)};
    names_.push_back(name);
    if (3 * names_.size() > 2 * slots_.size()) grow();
    return {length(names_) - 1, true};
  }

  [[nodiscard]] const std::vector<std::string_view>& names() const { return names_; }

 private:
  /// A short name is its own key, which saves a trip to the text. A longer one is hashed.
  struct Key {
    std::uint64_t bits;
    int size;
  };
  struct Slot {
    std::uint64_t bits = 0;
    int size = 0;
    int index = -1;
  };
  static constexpr int kLong = 9;

  static Key key_of(std::string_view name) {
    if (name.size() >= kLong) return {std::hash<std::string_view>()(name), kLong};
    std::uint32_t head = 0;
    std::uint32_t tail = 0;
    if (name.size() >= 4) {
      std::memcpy(&head, &name[0], 4);
      std::memcpy(&tail, &name[name.size() - 4], 4);
    } else {
      for (const char c : name) head = head << 8U | static_cast<unsigned char>(c);
    }
    return {std::uint64_t{tail} << 32U | head, length(name)};
  }

  [[nodiscard]] std::size_t home(std::uint64_t bits) const {
    constexpr std::uint64_t kOdd = 0x9E3779B97F4A7C15;
    bits *= kOdd;
    return (bits ^ bits >> 32U) * kOdd >> shift_;
  }
  [[nodiscard]] std::size_t after(std::size_t at) const { return (at + 1) & (slots_.size() - 1); }

  [[nodiscard]] std::size_t slot(std::string_view name, Key key) const {
    for (std::size_t at = home(key.bits);; at = after(at)) {
      const Slot& s = slots_[at];
      if (s.index < 0) return at;
      if (s.bits == key.bits && s.size == key.size && (s.size < kLong || names_[s.index] == name)) {
        return at;
      }
    }
  }

  void grow() {
    const std::vector<Slot> old = std::exchange(slots_, {});
    reserve_large(slots_, 2 * std::ssize(old));
    slots_.resize(2 * old.size());
    --shift_;
    for (const Slot& s : old) {
      if (s.index < 0) continue;
      std::size_t at = home(s.bits);
      while (slots_[at].index >= 0) at = after(at);
      slots_[at] = s;
    }
  }

  std::vector<Slot> slots_ = std::vector<Slot>(64);
  unsigned shift_ = 58;  // leaves an index into the slots
  std::vector<std::string_view> names_;
};

}  // namespace rip2alm
