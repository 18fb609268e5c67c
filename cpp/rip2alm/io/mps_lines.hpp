// Splits MPS text into lines, and lines into fields.
#pragma once

#include <array>
#include <bit>
#include <cstring>

#include "rip2alm/io/model_builder.hpp"

namespace rip2alm {

class MpsLines {
 public:
  MpsLines(std::string_view text, bool fixed_form) : rest_(text), fixed_form_(fixed_form) {}

  /// Moves to the next line that is not blank or a comment. Returns false at the end of the text.
  bool next() {
    while (!rest_.empty()) {
      const std::size_t end = std::min(rest_.find('\n'), rest_.size());
      line_ = rest_.substr(0, end);
      rest_.remove_prefix(std::min(end + 1, rest_.size()));
      ++number_;
      if (line_.empty() || line_[0] == '*' || line_[0] == '$') continue;
      count_ = 0;
      if (fixed_form_ && indented()) {
        split_by_position();
      } else {
        split_by_blanks();
      }
      if (count_ > 0) return true;
    }
    return false;
  }

  [[nodiscard]] Offset number() const { return number_; }
  [[nodiscard]] bool indented() const { return is_blank(line_[0]); }
  [[nodiscard]] int count() const { return count_; }
  /// Empty past the last field.
  [[nodiscard]] std::string_view operator[](int k) const {
    return k < count_ ? fields_.at(k) : std::string_view();
  }
  /// Field k as a number.
  [[nodiscard]] double value(int k, bool finite) const {
    if (k >= count_) fail("a number is missing after " + in_quotes((*this)[k - 1]));
    const auto found = to_number(fields_.at(k));
    if (!found) fail(in_quotes(fields_.at(k)) + " is not a number");
    if (finite && std::abs(*found) > kLargestCoefficient) {
      fail(in_quotes(fields_.at(k)) + (std::isinf(*found) ? " is not finite" : " is too large"));
    }
    return *found;
  }
  /// Drops field k and all after it if it opens a comment.
  void cut_comment_at(int k) {
    if (k < count_ && (fields_.at(k)[0] == '$' || fields_.at(k)[0] == '*')) count_ = k;
  }
  [[noreturn]] void fail(const std::string& fault) const {
    throw ParseError(std::max<Offset>(number_, 1), fault);
  }

 private:
  void split_by_blanks() {
    const char* const end = std::to_address(line_.end());
    for (const char* at = std::to_address(line_.begin()); count_ < length(fields_);) {
      at = skip_until(at, [](std::uint64_t bytes) { return bytes ^ (' ' * kEachByte); });
      while (at != end && is_blank(*at)) ++at;
      if (at == end) return;
      const char* const begin = at;
      at = skip_until(at, [](std::uint64_t bytes) {  // a byte below '!'
        return (bytes - '!' * kEachByte) & ~bytes & (0x80 * kEachByte);
      });
      while (at != end && !is_blank(*at)) ++at;
      fields_.at(count_++) = {begin, at};
    }
  }

  static constexpr std::uint64_t kEachByte = 0x0101010101010101;

  /// Moves, eight bytes at a time, to the first byte in which `mark` sets a bit, as it must in a
  /// line feed. It may stop short of that.
  template <class Mark>
  const char* skip_until(const char* at, Mark mark) const {
    if constexpr (std::endian::native == std::endian::little) {
      for (const char* const end = std::to_address(rest_.end()); end - at >= 8; at += 8) {
        std::uint64_t bytes = 0;
        std::memcpy(&bytes, at, 8);
        if (const std::uint64_t marks = mark(bytes)) return at + std::countr_zero(marks) / 8;
      }
    }
    return at;
  }

  /// Fields begin in columns 2, 5, 15, 25, 40 and 50, counted in characters. Each runs up to the
  /// blank before the next, so a long number is read whole and a stray character is an error.
  void split_by_position() {
    std::size_t at = 0;
    int column = 1;
    for (const int next_field : {5, 15, 25, 40, 50, 73}) {
      const std::size_t begin = at;
      for (; column < next_field && at < line_.size(); ++column) {
        do {
          ++at;
        } while (at < line_.size() && (static_cast<unsigned char>(line_[at]) & 0xC0U) == 0x80U);
      }
      if (at < line_.size() && !is_blank(line_[at - 1]) && !is_blank(line_[at])) {
        count_ = 0;  // not laid out in fixed columns after all
        split_by_blanks();
        return;
      }
      const std::string_view field = trimmed(line_.substr(begin, at - begin));
      if (!field.empty()) fields_.at(count_++) = field;
    }
  }

  std::string_view rest_, line_;
  bool fixed_form_;
  Offset number_ = 0;
  std::array<std::string_view, 8> fields_;
  int count_ = 0;
};

}  // namespace rip2alm
