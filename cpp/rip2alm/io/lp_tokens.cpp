#include "rip2alm/io/lp_tokens.hpp"

#include <array>
#include <utility>

namespace rip2alm {
namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_one_of(char c, std::string_view set) { return set.find(c) != std::string_view::npos; }

constexpr auto kEndsOrNests = [] {
  std::array<bool, 256> table{};
  for (const char c : std::string_view("+-<>=:*^\\[]()")) table[c] = true;
  return table;
}();

}  // namespace

void LpTokens::skip_blanks_and_comments() {
  while (!rest_.empty() && (is_blank(rest_[0]) || rest_[0] == '\\')) {
    if (rest_[0] == '\n') ++line_;
    rest_.remove_prefix(rest_[0] == '\\' ? std::min(rest_.find('\n'), rest_.size()) : 1);
  }
}

std::size_t LpTokens::number_length() const {
  const auto at = [&](std::size_t k) { return k < rest_.size() ? rest_[k] : ' '; };
  if (!is_digit(at(0)) && !(at(0) == '.' && is_digit(at(1)))) return 0;
  std::size_t size = 0;
  while (is_digit(at(size)) || at(size) == '.') ++size;
  const std::size_t exponent = size + (is_one_of(at(size + 1), "+-") ? 2 : 1);
  if (is_one_of(at(size), "eE") && is_digit(at(exponent))) {
    for (size = exponent; is_digit(at(size));) ++size;
  }
  return size;
}

/// Brackets that a name opens belong to it, as in x[1,-2]. A whole word holds hyphens too, and
/// parentheses count as brackets.
std::size_t LpTokens::name_length(bool whole_word) const {
  std::size_t size = 0;
  for (int depth = 0; size < rest_.size() && !is_blank(rest_[size]); ++size) {
    const char c = rest_[size];
    if (!kEndsOrNests[static_cast<unsigned char>(c)]) continue;
    const bool opens = c == '[' || (whole_word && c == '(');
    const bool closes = c == ']' || (whole_word && c == ')');
    if (depth == 0 && !opens && c != '(' && c != ')' && !(whole_word && c == '-')) break;
    depth = std::max(depth + (opens ? 1 : 0) - (closes ? 1 : 0), 0);
  }
  return size;
}

/// A number, a name, or a label that begins like a number. Returns its length.
std::size_t LpTokens::scan_word(Token& token) {
  const std::size_t digits = number_length();
  const bool plain_number = digits > 0 && (digits == rest_.size() || is_blank(rest_[digits]));
  const std::size_t name = plain_number ? digits : name_length(false);
  const bool hyphen = name < rest_.size() && rest_[name] == '-';
  const std::size_t word = hyphen ? name_length(true) : name;
  const bool label = word < rest_.size() && rest_[word] == ':';
  const bool differs = !label && word > digits && (digits > 0 || hyphen);
  if (differs && compound_.text.empty()) compound_ = {Token::name, rest_.substr(0, word), 0, line_};

  if (digits > 0 && !label && !(differs && whole_words_)) {
    const auto value = to_number(rest_.substr(0, digits));
    if (!value || rest_.substr(digits).starts_with(',')) {
      throw ParseError(line_, in_quotes(rest_.substr(0, word)) + " is not a number");
    }
    token.kind = Token::number;
    token.value = *value;
    return digits;
  }
  const std::size_t size = label || whole_words_ ? word : name;
  if (whole_words_ && differs && (rest_[size - 1] == '-' || rest_.substr(size).starts_with('+'))) {
    throw ParseError(line_, "terms are not set apart by blanks");
  }
  const bool infinite = !label && is_any_keyword(rest_.substr(0, size), {"INF", "INFINITY"});
  token.kind = infinite ? Token::number : Token::name;
  token.value = kInf;
  return size;
}

Token LpTokens::scan() {
  skip_blanks_and_comments();
  Token token;
  token.line = rest_.empty() ? std::max<Offset>(last_token_line_, 1) : line_;
  if (rest_.empty()) return token;
  token.first_on_line = std::exchange(last_token_line_, line_) != line_;
  const char c = rest_[0];
  std::size_t size = 1;
  if (is_one_of(c, "+-")) {
    token.kind = Token::sign;
    token.value = c == '+' ? 1 : -1;
  } else if (is_one_of(c, "<>=")) {
    token.kind = Token::relation;
    if (rest_.size() > 1 && is_one_of(rest_[1], c == '=' ? "<>=" : "=")) size = 2;
    const char direction = c == '=' ? rest_[size - 1] : c;
    token.value = direction == '<' ? -1 : direction == '>' ? 1 : 0;
  } else if (is_one_of(c, ":*^[]/")) {
    token.kind = Token::symbol;
  } else {
    size = scan_word(token);
  }
  token.text = rest_.substr(0, size);
  rest_.remove_prefix(size);
  return token;
}

}  // namespace rip2alm
