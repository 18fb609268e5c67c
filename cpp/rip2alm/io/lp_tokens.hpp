// Splits CPLEX LP text into tokens.
#pragma once

#include <deque>

#include "rip2alm/io/model_file.hpp"
#include "rip2alm/io/text.hpp"

namespace rip2alm {

struct Token {
  enum Kind : std::uint8_t { end, name, number, sign, relation, symbol };
  Kind kind = end;
  std::string_view text;
  double value = 0;  ///< of a number; ±1 for a sign; −1, 0 or 1 for ≤, = or ≥
  Offset line = 1;
  bool first_on_line = false;

  [[nodiscard]] bool is(char c) const { return kind == symbol && text[0] == c; }
};

/// By the format's rules, `2x` is a product and `a-b` a difference. But some writers let names
/// begin with a digit or hold a hyphen, and put blanks between all terms: then a name is a whole
/// word.
enum class Spelling : std::uint8_t { standard, whole_words };

class LpTokens {
 public:
  LpTokens(std::string_view text, Spelling spelling)
      : rest_(text), whole_words_(spelling == Spelling::whole_words) {}

  /// The first word so far that the two spellings read differently, if any.
  [[nodiscard]] const Token& compound() const { return compound_; }

  const Token& peek(std::size_t ahead = 0) {
    while (queue_.size() <= ahead) queue_.push_back(scan());
    return queue_[ahead];
  }
  Token take() {
    const Token token = peek();
    queue_.pop_front();
    return token;
  }
  /// Takes the next token if it is this symbol.
  bool skip(char symbol) { return peek().is(symbol) && take().is(symbol); }

  [[noreturn]] void fail(const std::string& fault) { throw ParseError(peek().line, fault); }
  [[noreturn]] void expected(const char* what) {
    fail(std::string("expected ") + what + ", not " +
         (peek().kind == Token::end ? "the end of the file" : in_quotes(peek().text)));
  }

 private:
  void skip_blanks_and_comments();
  [[nodiscard]] std::size_t number_length() const;
  [[nodiscard]] std::size_t name_length(bool whole_word) const;
  std::size_t scan_word(Token& token);
  Token scan();

  std::string_view rest_;
  bool whole_words_;
  Token compound_;
  std::deque<Token> queue_;
  Offset line_ = 1;
  Offset last_token_line_ = 0;
};

}  // namespace rip2alm
