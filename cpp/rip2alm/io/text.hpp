// Words and numbers in model files.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "rip2alm/base/types.hpp"

namespace rip2alm {

inline constexpr int kLinesBetweenPolls = 65536;  // some milliseconds

inline bool is_blank(char c) { return c <= ' ' && (c == ' ' || (c >= '\t' && c <= '\r')); }
std::string_view trimmed(std::string_view text);
/// Whether `word` is `keyword`, which is given in upper case, in any letter case.
inline bool is_keyword(std::string_view word, std::string_view keyword) {
  return std::ranges::equal(word, keyword, [](char c, char upper) {
    return (c >= 'a' && c <= 'z' ? c - 'a' + 'A' : c) == upper;
  });
}
inline bool is_any_keyword(std::string_view word,
                           std::initializer_list<std::string_view> keywords) {
  return std::ranges::any_of(keywords, [&](auto keyword) { return is_keyword(word, keyword); });
}
/// A whole word as a number: with a leading +, a D exponent or an infinity, but never NaN.
std::optional<double> to_number(std::string_view word);
/// The same without a leading +, for a standard library that has no std::from_chars for doubles.
std::optional<double> to_number_by_strtod(std::string_view word);
inline std::string numbered(std::string stem, int number) {
  return stem.append(std::to_string(number));
}
/// In quotes, shortened, and safe to print.
std::string in_quotes(std::string_view word);

}  // namespace rip2alm
