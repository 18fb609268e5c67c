#include "rip2alm/io/lp_tokens.hpp"
#include "rip2alm/io/model_builder.hpp"

namespace rip2alm {
namespace {

constexpr int kStatementsBetweenPolls = 4096;  // some milliseconds

enum class Section : std::uint8_t {
  minimize,
  maximize,
  rows,
  bounds,
  general,
  binary,
  semi,
  sos,
  other,
  end
};

class LpReader {
 public:
  LpReader(std::string_view text, Context& context) : tokens_(text), context_(context) {}

  ModelFile read() {
    std::optional<Section> section = take_section();
    if (section != Section::minimize && section != Section::maximize) {
      tokens_.expected("Minimize or Maximize");
    }
    builder_.file.maximize = section == Section::maximize;
    read_objective();
    while ((section = take_section()) != Section::end) {
      if (!section) tokens_.expected("a section or End");
      while (!at_section()) {
        if (tokens_.peek().kind == Token::end) {
          tokens_.fail("the file ends without End, so it may be truncated");
        }
        if (++statements_ % kStatementsBetweenPolls == 0) context_.poll();
        read_statement(*section);
      }
    }
    if (tokens_.peek().kind != Token::end) tokens_.expected("nothing after End");
    for (const int j : binaries_) {
      Model& model = builder_.file.model;
      model.lower[j] = std::max(model.lower[j], 0.0);
      model.upper[j] = std::min(model.upper[j], 1.0);
    }
    return builder_.finish();
  }

 private:
  /// The section that begins here, and how many tokens name it. A keyword is a name instead when
  /// its own line goes on to use it as one, as in "end: x >= 1" or "bin <= 4".
  std::optional<std::pair<Section, int>> at_section() {
    const Token word = tokens_.peek();
    if (word.kind != Token::name) return std::nullopt;
    const auto is = [&](std::initializer_list<std::string_view> names) {
      return is_any_keyword(word.text, names);
    };
    const auto then = [&](std::string_view name) { return is_keyword(tokens_.peek(1).text, name); };
    const auto found = [](Section section, int size = 1) { return std::pair(section, size); };
    if ((is({"SUBJECT"}) && then("TO")) || (is({"SUCH"}) && then("THAT"))) {
      return found(Section::rows, 2);
    }
    if (is({"LAZY"}) && then("CONSTRAINTS")) return found(Section::rows, 2);
    if ((is({"USER"}) && then("CUTS")) || (is({"GENERAL"}) && then("CONSTRAINTS"))) {
      return found(Section::other, 0);
    }
    if (!started_ && is({"MIN", "MINIMIZE", "MINIMISE", "MINIMUM"})) {
      return found(Section::minimize);
    }
    if (!started_ && is({"MAX", "MAXIMIZE", "MAXIMISE", "MAXIMUM"})) {
      return found(Section::maximize);
    }
    const Token next = tokens_.peek(1);
    if (!next.first_on_line && (next.is(':') || next.kind == Token::relation || then("FREE"))) {
      return std::nullopt;
    }
    if (is({"ST", "S.T.", "ST."})) return found(Section::rows);
    if (is({"SEMI"}) && then("-") && is_keyword(tokens_.peek(2).text, "CONTINUOUS")) {
      return found(Section::semi, 3);
    }
    if (!next.first_on_line && next.kind == Token::sign && !is({"BOUNDS"})) return std::nullopt;
    if (is({"END"})) return found(Section::end);
    if (is({"BOUNDS", "BOUND"})) return found(Section::bounds);
    if (!word.first_on_line) return std::nullopt;
    if (is({"GENERAL", "GENERALS", "GEN", "INTEGER", "INTEGERS"})) return found(Section::general);
    if (is({"BINARY", "BINARIES", "BIN"})) return found(Section::binary);
    if (is({"SEMI", "SEMIS"})) return found(Section::semi);
    if (is({"SOS"})) return found(Section::sos);
    if (is({"PWL", "PWLOBJ"})) return found(Section::other, 0);
    return std::nullopt;
  }

  std::optional<Section> take_section() {
    const auto found = at_section();
    if (!found) return std::nullopt;
    if (found->first == Section::other) {
      tokens_.fail("the section " + quoted(tokens_.peek().text) + " is not supported");
    }
    for (int k = 0; k < found->second; ++k) tokens_.take();
    started_ = true;
    return found->first;
  }

  void read_statement(Section section) {
    if (section == Section::semi) tokens_.fail("semi-continuous columns are not supported");
    if (section == Section::sos) tokens_.fail("SOS constraints are not supported");
    if (section == Section::rows) {
      read_row();
    } else if (section == Section::bounds) {
      read_bound();
    } else {
      const int j = take_column();
      builder_.integer[j] = 1;
      if (section == Section::binary) binaries_.push_back(j);
    }
  }

  int take_column() {
    if (tokens_.peek().kind != Token::name) tokens_.expected("a column name");
    return builder_.column(tokens_.take().text);
  }

  std::string_view take_label() {
    if (tokens_.peek().kind != Token::name || !tokens_.peek(1).is(':')) return {};
    const std::string_view label = tokens_.take().text;
    tokens_.take();
    return label;
  }

  double take_signs() {
    double sign = 1;
    while (tokens_.peek().kind == Token::sign) sign *= tokens_.take().value;
    return sign;
  }

  double take_number() {
    const double sign = take_signs();
    if (tokens_.peek().kind != Token::number) tokens_.expected("a number");
    return sign * tokens_.take().value;
  }

  double take_coefficient() {
    if (tokens_.peek().kind != Token::number) return 1;
    if (tokens_.peek().value > kLargestCoefficient) {
      tokens_.expected("a finite coefficient, at most 1e140");
    }
    const double value = tokens_.take().value;
    tokens_.skip('*');
    return value;
  }

  double take_relation() {
    if (tokens_.peek().kind != Token::relation) tokens_.expected("<=, >= or =");
    return tokens_.take().value;
  }

  /// Whether a number and a relation come next, as in "-1 <= x".
  bool at_left_bound() {
    const std::size_t signs = tokens_.peek().kind == Token::sign ? 1 : 0;
    return tokens_.peek(signs).kind == Token::number &&
           tokens_.peek(signs + 1).kind == Token::relation;
  }

  /// Reads a sum of terms into a row, or into the objective if `row` is negative. Returns the
  /// constant.
  double read_terms(int row) {
    double constant = 0;
    for (bool first = true; tokens_.peek().kind == Token::sign || first; first = false) {
      const bool signed_term = tokens_.peek().kind == Token::sign;
      const double sign = take_signs();
      const bool numbered = tokens_.peek().kind == Token::number;
      const double value = sign * take_coefficient();
      const bool named =
          tokens_.peek().kind == Token::name && !tokens_.peek(1).is(':') &&
          (((signed_term || numbered) && !tokens_.peek().first_on_line && row >= 0) ||
           !at_section());
      if (tokens_.peek().is('[')) {
        if (row >= 0) tokens_.fail("quadratic constraints are not supported");
        read_quadratic(value);
      } else if (named) {
        const int j = take_column();
        if (row < 0) builder_.file.model.c[j] += value;
        if (row >= 0 && value != 0) builder_.entries.push_back({row, j, value});
      } else if (numbered) {
        constant += value;
      } else if (signed_term) {
        tokens_.expected("a term");
      }
    }
    return constant;
  }

  /// [ a x ^ 2 + b x * y ] / 2
  void read_quadratic(double factor) {
    tokens_.take();
    std::vector<Triplet> terms;
    while (!tokens_.skip(']')) {
      if (!terms.empty() && tokens_.peek().kind != Token::sign) tokens_.expected("+, - or ]");
      const double sign = take_signs();
      const double value = sign * take_coefficient();
      const int i = take_column();
      if (tokens_.skip('^')) {
        if (take_number() != 2) tokens_.fail("only the power 2 is supported");
        terms.push_back({i, i, 2 * value});
      } else {
        if (!tokens_.skip('*')) tokens_.expected("* or ^");
        const int j = take_column();
        terms.push_back({i, j, i == j ? 2 * value : value});
      }
    }
    if (tokens_.skip('/')) {
      if (take_number() != 2) tokens_.fail("a quadratic part can only be divided by 2");
      factor /= 2;
    }
    for (const Triplet& term : terms)
      builder_.add_symmetric(term.row, term.col, factor * term.value);
  }

  void read_objective() {
    tokens_.skip(':');
    take_label();
    builder_.file.model.offset = read_terms(-1);
  }

  static void set_bound(double direction, double value, double& lower, double& upper) {
    if (direction <= 0) upper = value;
    if (direction >= 0) lower = value;
  }

  void read_row() {
    Model& model = builder_.file.model;
    std::string name(take_label());
    if (name.empty()) name.append("R").append(std::to_string(model.row_lower.size() + 1));
    const int i = builder_.add_row(std::move(name), -kInf, kInf);
    const bool left = at_left_bound() && !is_constant_row();
    if (left) {
      const double value = take_number();
      set_bound(-take_relation(), value, model.row_lower[i], model.row_upper[i]);
    }
    const double constant = read_terms(i);
    if (!left || tokens_.peek().kind == Token::relation) {
      const double direction = take_relation();
      set_bound(direction, take_number(), model.row_lower[i], model.row_upper[i]);
      const Token& next = tokens_.peek();
      if (!next.first_on_line && next.kind != Token::end && !tokens_.peek(1).is(':') &&
          !at_section()) {
        tokens_.fail(next.text == "-" && tokens_.peek(1).text == ">"
                         ? "indicator constraints are not supported"
                         : "the right-hand side must be one number, but " + quoted(next.text) +
                               " follows");
      }
    }
    model.row_lower[i] -= constant;
    model.row_upper[i] -= constant;
  }

  /// Whether the row reads like "0 >= -1", with no column on its line.
  bool is_constant_row() {
    std::size_t ahead = 1;
    while (tokens_.peek(ahead).kind != Token::relation) ++ahead;
    ahead += tokens_.peek(ahead + 1).kind == Token::sign ? 2 : 1;
    return tokens_.peek(ahead).kind == Token::number && tokens_.peek(ahead + 1).first_on_line;
  }

  void read_bound() {
    std::optional<std::pair<double, double>> left;
    if (at_left_bound()) {
      const double value = take_number();
      left = {-take_relation(), value};
    }
    const int j = take_column();
    double& lower = builder_.file.model.lower[j];
    double& upper = builder_.file.model.upper[j];
    if (left) set_bound(left->first, left->second, lower, upper);
    if (!left && is_keyword(tokens_.peek().text, "FREE")) {
      tokens_.take();
      lower = -kInf;
      upper = kInf;
    } else if (!left || tokens_.peek().kind == Token::relation) {
      const double direction = take_relation();
      set_bound(direction, take_number(), lower, upper);
    }
  }

  LpTokens tokens_;
  Context& context_;
  ModelBuilder builder_;
  std::vector<int> binaries_;
  bool started_ = false;
  Offset statements_ = 0;
};

}  // namespace

ModelFile parse_lp(std::string_view text, Context& context) {
  return LpReader(text, context).read();
}

}  // namespace rip2alm
