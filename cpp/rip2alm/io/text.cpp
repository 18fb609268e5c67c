#include "rip2alm/io/text.hpp"

#include <charconv>
#include <cstdlib>

namespace rip2alm {
namespace {

/// Most numbers in a model are a few digits with no exponent. Those digits and the power of ten are
/// then exact doubles, so one division rounds correctly (Clinger). NaN for any other word.
double to_short_decimal(std::string_view word) {
  constexpr double kOther = std::numeric_limits<double>::quiet_NaN();
  constexpr std::size_t kExactDigits = 15;
  const bool negative = word.starts_with('-');
  if (negative) word.remove_prefix(1);
  if (word.size() > kExactDigits || word.empty() || word == ".") return kOther;
  std::int64_t digits = 0;
  std::int64_t power = 0;  // of ten, once the point has been passed
  for (const char c : word) {
    if (c >= '0' && c <= '9') {
      digits = 10 * digits + (c - '0');
      power *= 10;
    } else if (c == '.' && power == 0) {
      power = 1;
    } else {
      return kOther;
    }
  }
  const auto whole = static_cast<double>(digits);
  const double value = power > 1 ? whole / static_cast<double>(power) : whole;
  return negative ? -value : value;
}

}  // namespace

std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

/// strtod's decimal point is the locale's, so it is given a whole number and an exponent.
std::optional<double> to_number_by_strtod(std::string_view word) {
  const auto take = [&](std::string_view any) {
    const bool found = !word.empty() && any.find(word[0]) != std::string_view::npos;
    if (found) word.remove_prefix(1);
    return found;
  };
  const auto take_digits = [&] {
    const std::string_view digits = word.substr(0, word.find_first_not_of("0123456789"));
    word.remove_prefix(digits.size());
    return digits;
  };
  const double sign = take("-") ? -1 : 1;
  if (is_any_keyword(word, {"INF", "INFINITY"})) return sign * kInf;
  std::string digits(take_digits());
  const std::string_view fraction = take(".") ? take_digits() : "";
  digits += fraction;
  Offset exponent = 0;
  if (take("eEdD")) {
    constexpr Offset kBeyondAll = 1'000'000'000'000;  // no word has the digits to make up for it
    const bool negative = !take("+") && take("-");
    const std::string_view given = take_digits();
    if (given.empty()) return std::nullopt;
    for (const char c : given) exponent = std::min(10 * exponent + (c - '0'), kBeyondAll);
    if (negative) exponent = -exponent;
  }
  if (digits.empty() || !word.empty()) return std::nullopt;
  digits.append("e").append(std::to_string(exponent - std::ssize(fraction)));
  return sign * std::strtod(digits.c_str(), nullptr);
}

std::optional<double> to_number(std::string_view word) {
  if (word.size() > 1 && word[0] == '+' && word[1] != '-') word.remove_prefix(1);
  if (const double value = to_short_decimal(word); !std::isnan(value)) return value;
#ifndef __cpp_lib_to_chars  // Apple's from_chars takes no doubles before macOS 26
  return to_number_by_strtod(word);
#else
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
#endif
}

std::string in_quotes(std::string_view word) {
  constexpr std::size_t kLongest = 60;  // leaves the message on one line
  std::size_t shown = std::min(word.size(), kLongest);
  const auto byte = [&](std::size_t at) { return static_cast<unsigned char>(word[at]); };
  while (shown > 0 && shown < word.size() && (byte(shown) & 0xC0U) == 0x80U) --shown;
  std::string text = "'";
  for (std::size_t at = 0; at < shown; ++at) text += byte(at) < ' ' ? '?' : word[at];
  return text + (shown < word.size() ? "...'" : "'");
}

}  // namespace rip2alm
