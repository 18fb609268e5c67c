// Splits SDPA and CBF text into lines, and takes words and numbers from them.
#pragma once

#include "rip2alm/io/model_builder.hpp"

namespace rip2alm {

class WordLines {
 public:
  /// A line that opens with one of `comments` is skipped, and `separators` count as blanks.
  WordLines(std::string_view text, std::string_view comments, std::string_view separators,
            Context& context)
      : end_(text.data() + text.size()),
        rest_(text),
        comments_(comments),
        separators_(separators),
        context_(context) {}

  /// Moves to the next line that holds a word. Returns false at the end of the text.
  bool next() {
    while (!rest_.empty()) {
      const std::size_t end = std::min(rest_.find('\n'), rest_.size());
      line_ = rest_.substr(0, end);
      rest_.remove_prefix(std::min(end + 1, rest_.size()));
      if (++number_ % kLinesBetweenPolls == 0) context_.poll();
      if (!at_end()) return true;
    }
    return false;
  }
  void require_next() {
    if (!next()) fail("the file ends too early, so it may be truncated");
  }

  /// Whether only blanks or a comment are left on the line.
  bool at_end() {
    while (!line_.empty() && separates(line_[0])) line_.remove_prefix(1);
    return line_.empty() || comments_.find(line_[0]) != std::string_view::npos;
  }
  void require_end() {
    if (!at_end()) fail("the line should end before " + in_quotes(word()));
  }

  std::string_view word() {
    if (at_end()) fail("the line has too few fields");
    const auto size =
        std::ranges::find_if(line_, [&](char c) { return separates(c); }) - line_.begin();
    const std::string_view found = line_.substr(0, size);
    line_.remove_prefix(size);
    cut_ = found.data() + size == end_ ? found : std::string_view();
    return found;
  }

  double coefficient() {
    const std::string_view text = word();
    const auto value = to_number(text);
    if (!value) fail(in_quotes(text) + " is not a number");
    if (std::abs(*value) > kLargestCoefficient) fail(in_quotes(text) + " is too large");
    return *value;
  }

  int whole_number(const char* what, int least, int most = kLargestDimension) {
    const std::string_view text = word();
    const auto value = to_number(text);
    if (!value || *value != std::floor(*value) || *value < least || *value > most) {
      fail(std::string(what) + " must be a whole number from " + std::to_string(least) + " to " +
           std::to_string(most) + ", not " + in_quotes(text));
    }
    return static_cast<int>(*value);
  }

  /// Whether a number comes next.
  bool at_number() {
    WordLines ahead = *this;
    return !ahead.at_end() && to_number(ahead.word());
  }

  /// Neither format has an end mark, so only a line end shows that the last number is whole.
  void warn_if_cut(ModelFile& file) const {
    if (!to_number(cut_)) return;
    file.warnings.push_back("the file ends in " + in_quotes(cut_) +
                            " without a line end, so that number may be truncated");
  }

  [[nodiscard]] Offset number() const { return std::max<Offset>(number_, 1); }
  [[noreturn]] void fail(const std::string& fault) const { throw ParseError(number(), fault); }

 private:
  [[nodiscard]] bool separates(char c) const {
    return is_blank(c) || separators_.find(c) != std::string_view::npos;
  }

  const char* end_;
  std::string_view rest_, line_, comments_, separators_;
  std::string_view cut_;  // the last word taken, if the text ends with it
  Context& context_;
  Offset number_ = 0;
};

/// The places of a file's entries. Neither format lets one be given twice, as it would be by a file
/// with both triangles of a matrix.
class Places {
 public:
  void add(int row, int col, Offset line) {
    seen_.push_back({Offset{row} * (kLargestDimension + Offset{2}) + col, line});
  }

  void refuse_repeats() {
    std::ranges::sort(seen_);
    const auto twice = std::ranges::adjacent_find(seen_, {}, &std::pair<Offset, Offset>::first);
    if (twice == seen_.end()) return;
    throw ParseError(std::next(twice)->second,
                     "this entry, or its mirror image, is given on line " +
                         std::to_string(twice->second) + " too");
  }

 private:
  std::vector<std::pair<Offset, Offset>> seen_;
};

}  // namespace rip2alm
