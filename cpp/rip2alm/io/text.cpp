#include "rip2alm/io/text.hpp"

#include <charconv>

namespace rip2alm {

std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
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
  constexpr std::size_t kLongest = 60;  // leaves the message on one line
  std::size_t shown = std::min(word.size(), kLongest);
  const auto byte = [&](std::size_t at) { return static_cast<unsigned char>(word[at]); };
  while (shown > 0 && shown < word.size() && (byte(shown) & 0xC0U) == 0x80U) --shown;
  std::string text = "'";
  for (std::size_t at = 0; at < shown; ++at) text += byte(at) < ' ' ? '?' : word[at];
  return text + (shown < word.size() ? "...'" : "'");
}

}  // namespace rip2alm
