#include "rip2alm/io/text.hpp"

#include <charconv>
#include <utility>

namespace rip2alm {

std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

bool is_keyword(std::string_view word, std::string_view keyword) {
  return std::ranges::equal(word, keyword, [](char c, char upper) {
    return (c >= 'a' && c <= 'z' ? c - 'a' + 'A' : c) == upper;
  });
}

bool is_any_keyword(std::string_view word, std::initializer_list<std::string_view> keywords) {
  return std::ranges::any_of(keywords, [&](auto keyword) { return is_keyword(word, keyword); });
}

std::optional<double> to_number(std::string_view word) {
  if (word.size() > 1 && word[0] == '+' && word[1] != '-') word.remove_prefix(1);
  double value = 0;
  const char* const first = std::to_address(word.begin());
  const char* const last = std::to_address(word.end());
  const auto [end, error] = std::from_chars(first, last, value);
  if (error == std::errc::invalid_argument || std::isnan(value)) return std::nullopt;
  if (end != last) {
    if (*end != 'D' && *end != 'd') return std::nullopt;
    std::string spelled(word);
    spelled[end - first] = 'e';
    return spelled.find_first_of("Dd") == std::string::npos ? to_number(spelled) : std::nullopt;
  }
  if (error == std::errc::result_out_of_range) {
    const bool tiny = word.find('-', 1) != std::string_view::npos;
    return tiny ? 0 : word[0] == '-' ? -kInf : kInf;
  }
  return value;
}

std::string quoted(std::string_view word) {
  std::size_t shown = std::min<std::size_t>(word.size(), 60);
  const auto byte = [&](std::size_t at) { return static_cast<unsigned char>(word[at]); };
  while (shown > 0 && shown < word.size() && (byte(shown) & 0xC0U) == 0x80U) --shown;
  std::string text = "'";
  for (std::size_t at = 0; at < shown; ++at) text += byte(at) < ' ' ? '?' : word[at];
  return text + (shown < word.size() ? "...'" : "'");
}

std::pair<int, bool> NameTable::add(std::string_view name) {
  const std::uint32_t code = hash(name);
  Slot& found = slots_[slot(name, code)];
  if (found.index >= 0) return {found.index, false};
  found = {code, length(names_)};
  names_.push_back(name);
  if (2 * names_.size() > slots_.size()) {
    for (const Slot& old : std::exchange(slots_, std::vector<Slot>(2 * slots_.size()))) {
      if (old.index >= 0) slots_[slot(names_[old.index], old.hash)] = old;
    }
  }
  return {length(names_) - 1, true};
}

}  // namespace rip2alm
