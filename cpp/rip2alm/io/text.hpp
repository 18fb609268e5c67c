// Words, numbers and names in model files.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "rip2alm/linalg/types.hpp"

namespace rip2alm {

inline bool is_blank(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
std::string_view trimmed(std::string_view text);
/// Whether `word` is `keyword`, which is given in upper case, in any letter case.
bool is_keyword(std::string_view word, std::string_view keyword);
bool is_any_keyword(std::string_view word, std::initializer_list<std::string_view> keywords);
/// A whole word as a number: with a leading +, a D exponent or an infinity, but never NaN.
std::optional<double> to_number(std::string_view word);
/// In quotes, shortened, and safe to print.
std::string quoted(std::string_view word);

/// Numbers names in the order in which they are added. It borrows their characters.
class NameTable {
 public:
  /// −1 if the name is unknown.
  [[nodiscard]] int find(std::string_view name) const {
    return slots_[slot(name, hash(name))].index;
  }
  /// The name's number, and whether it is new.
  std::pair<int, bool> add(std::string_view name);
  [[nodiscard]] const std::vector<std::string_view>& names() const { return names_; }

 private:
  struct Slot {
    std::uint32_t hash = 0;
    int index = -1;
  };
  static std::uint32_t hash(std::string_view name) {
    return static_cast<std::uint32_t>(std::hash<std::string_view>()(name));
  }
  [[nodiscard]] std::size_t slot(std::string_view name, std::uint32_t code) const {
    const std::size_t mask = slots_.size() - 1;
    std::size_t at = code & mask;
    while (slots_[at].index >= 0 && (slots_[at].hash != code || names_[slots_[at].index] != name)) {
      at = (at + 1) & mask;
    }
    return at;
  }

  std::vector<Slot> slots_ = std::vector<Slot>(64);
  std::vector<std::string_view> names_;
};

}  // namespace rip2alm
