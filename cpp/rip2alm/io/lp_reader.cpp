#include "rip2alm/io/lp_reader.hpp"

#include <utility>

#include "rip2alm/io/model_builder.hpp"

namespace rip2alm {
namespace {

constexpr int kStatementsBetweenPolls = 4096;  // some milliseconds

enum class Section : std::uint8_t {
  minimize,
  maximize,
  rows,
  cuts,
  bounds,
  general,
  binary,
  semi,
  sos,
  other,
  end
};

std::optional<Section> listing_named(std::string_view word) {
  if (is_any_keyword(word, {"GENERAL", "GENERALS", "GEN", "INTEGER", "INTEGERS"})) {
    return Section::general;
  }
  if (is_any_keyword(word, {"BINARY", "BINARIES", "BIN"})) return Section::binary;
  return std::nullopt;
}

class LpReader {
 public:
  LpReader(std::string_view text, Spelling spelling, bool open_below, Context& context)
      : tokens_(text, spelling), context_(context), open_below_(open_below) {}

  LpReading read() {
    try {
      reading_.file = read_model();
    } catch (const ParseError& error) {
      reading_.error = error;
    }
    reading_.compound = tokens_.compound();
    return std::move(reading_);
  }

 private:
  ModelFile read_model() {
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
    name_rows_apart();
    const auto entries = std::ssize(builder_.entries);
    ModelFile file = builder_.finish();
    reading_.repeats_a_column =
        reading_.repeats_a_column || std::ssize(file.model.A.value) < entries;
    return file;
  }

  /// A row without a label is named by its number. Names that the file gives come first.
  void name_rows_apart() {
    std::vector<std::string>& names = builder_.file.row_names;
    NameTable taken;
    std::vector<int> nameless;
    for (int i = 0; i < length(names); ++i) {
      if (names[i].empty() || !taken.add(names[i]).second) nameless.push_back(i);
    }
    for (const int i : nameless) {
      if (!names[i].empty()) builder_.warn("rows that share a label get their numbers added to it");
      std::string name = (names[i].empty() ? "R" : names[i] + "_") + std::to_string(i + 1);
      while (taken.find(name) >= 0) name += '_';
      taken.add(names[i] = std::move(name));
    }
  }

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
    if (is({"LAZY"}) && then("CONSTRAINTS")) {
      const Token level = tokens_.peek(2);  // as Gurobi writes it
      const bool has_level =
          level.kind == Token::number && !level.first_on_line && tokens_.peek(3).first_on_line;
      return found(Section::rows, has_level ? 3 : 2);
    }
    if (is({"USER"}) && then("CUTS")) return found(Section::cuts, 2);
    if (is({"GENERAL"}) && then("CONSTRAINTS")) return found(Section::other, 2);
    if (!started_ && is({"MIN", "MINIMIZE", "MINIMISE", "MINIMUM"})) {
      return found(Section::minimize);
    }
    if (!started_ && is({"MAX", "MAXIMIZE", "MAXIMISE", "MAXIMUM"})) {
      return found(Section::maximize);
    }
    const Token next = tokens_.peek(1);
    if (next.is(':') && !next.first_on_line) return at_header_with_colon(word.text);
    if (!next.first_on_line && (next.kind == Token::relation || then("FREE"))) {
      return std::nullopt;
    }
    const bool listing = section_ == Section::general || section_ == Section::binary;
    if (listing && next.kind != Token::end && builder_.columns.find(word.text) >= 0)
      return std::nullopt;
    if (is({"ST", "S.T.", "ST."}) && section_ <= Section::maximize) return found(Section::rows);
    if (is({"SEMI"}) && then("-") && is_keyword(tokens_.peek(2).text, "CONTINUOUS")) {
      return found(Section::semi, 3);
    }
    if (!next.first_on_line && next.kind == Token::sign && !is({"BOUNDS"})) return std::nullopt;
    if (is({"END"})) return found(Section::end);
    if (is({"BOUNDS", "BOUND"})) return found(Section::bounds);
    if (!word.first_on_line) return std::nullopt;
    if (const auto section = listing_named(word.text)) return found(*section);
    if (is({"SEMI", "SEMIS"})) return found(Section::semi);
    if (is({"SOS"})) return found(Section::sos);
    if (is({"PWL", "PWLOBJ"})) return found(Section::other);
    return std::nullopt;
  }

  /// A word before a colon is a row's label, unless what follows is unlike a row.
  std::optional<std::pair<Section, int>> at_header_with_colon(std::string_view word) {
    const Token first = tokens_.peek(2);
    std::optional<Section> section;
    if (is_any_keyword(word, {"ST", "S.T.", "ST."}) && section_ <= Section::maximize) {
      section = Section::rows;
    } else if (is_keyword(word, "END") && first.kind == Token::end) {
      section = Section::end;
    } else if (is_any_keyword(word, {"BOUNDS", "BOUND"})) {
      if (first.first_on_line && reads_like_a_bound(2)) section = Section::bounds;
    } else if (first.kind == Token::name && tokens_.peek(3).kind == Token::name) {
      section = listing_named(word);
    }
    return section ? std::optional(std::pair(*section, 1)) : std::nullopt;
  }

  /// Whether the statement that begins so far ahead has one column, without a coefficient.
  bool reads_like_a_bound(std::size_t ahead) {
    if (tokens_.peek(ahead).kind == Token::sign) ++ahead;
    if (tokens_.peek(ahead).kind == Token::number) {
      if (tokens_.peek(ahead + 1).kind != Token::relation) return false;
      const Token after = tokens_.peek(ahead + 3);
      return tokens_.peek(ahead + 2).kind == Token::name &&
             (after.kind == Token::relation || after.first_on_line);
    }
    const Token after = tokens_.peek(ahead + 1);
    return tokens_.peek(ahead).kind == Token::name && tokens_.peek(ahead - 1).is(':') &&
           (after.kind == Token::relation || is_keyword(after.text, "FREE"));
  }

  std::optional<Section> take_section() {
    const auto found = at_section();
    if (!found) return std::nullopt;
    header_ = tokens_.peek().text;
    for (int k = 0; k < found->second; ++k) tokens_.take();
    if (tokens_.skip(':') && found->first == Section::bounds) {
      builder_.warn(in_quotes(header_) + " with a colon is read as a header, not as a row's label");
    }
    started_ = true;
    return section_ = found->first;
  }

  void read_statement(Section section) {
    if (section == Section::semi) tokens_.fail("semi-continuous columns are not supported");
    if (section == Section::sos) tokens_.fail("SOS constraints are not supported");
    if (section == Section::other)
      tokens_.fail("the section " + in_quotes(header_) + " is not supported");
    if (section == Section::rows) {
      read_row();
    } else if (section == Section::cuts) {
      drop_cut();
    } else if (section == Section::bounds) {
      read_bound();
    } else {
      const int j = take_column();
      builder_.integer[j] = 1;
      if (section == Section::binary) binaries_.push_back(j);
    }
  }

  /// Where only a column can stand, "inf" is one.
  bool at_infinity() { return is_any_keyword(tokens_.peek().text, {"INF", "INFINITY"}); }

  int take_column() {
    if (tokens_.peek().kind != Token::name && !at_infinity()) tokens_.expected("a column name");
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

  /// After a bound on the left, one on the right must limit the other side.
  double take_second_relation(std::optional<double> first) {
    if (first && tokens_.peek().value * *first >= 0) {
      tokens_.fail("a range needs <= twice or >= twice, as in 1 <= x <= 3");
    }
    return take_relation();
  }

  /// Whether a number and a relation come next, as in "-1 <= x".
  bool at_left_bound() {
    const std::size_t signs = tokens_.peek().kind == Token::sign ? 1 : 0;
    return tokens_.peek(signs).kind == Token::number &&
           tokens_.peek(signs + 1).kind == Token::relation;
  }

  /// Reads a sum of terms into a row, or into the objective if `row` is negative. Returns the
  /// constant.
  double read_terms(int row, bool labelled) {
    double constant = 0;
    for (bool first = true; tokens_.peek().kind == Token::sign || first; first = false) {
      const bool signed_term = tokens_.peek().kind == Token::sign;
      const double sign = take_signs();
      const bool has_number = tokens_.peek().kind == Token::number;
      const double value = sign * take_coefficient();
      // A keyword in the middle of a line is a column, where the line calls for one.
      const bool called_for =
          !tokens_.peek().first_on_line && (signed_term || has_number || labelled);
      const bool named = (tokens_.peek().kind == Token::name || (called_for && at_infinity())) &&
                         !tokens_.peek(1).is(':') && (called_for || !at_section());
      if (tokens_.peek().is('[')) {
        read_quadratic(row, value);
      } else if (named) {
        const int j = take_column();
        if (row < 0 && builder_.file.model.c[j] != 0) reading_.repeats_a_column = true;
        if (row < 0) builder_.file.model.c[j] += value;
        if (row >= 0 && value != 0) builder_.entries.push_back({row, j, value});
      } else if (has_number) {
        constant += value;
        reading_.has_constants = reading_.has_constants || value != 0;
      } else if (signed_term) {
        tokens_.expected("a term");
      }
    }
    return constant;
  }

  /// [ a x ^ 2 + b x * y ] / 2
  void read_quadratic(int row, double factor) {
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
    for (const auto [i, j, value] : terms) {
      if (row < 0) builder_.add_symmetric(i, j, factor * value);
      if (row >= 0)
        builder_.file.products.push_back({row, i, j, factor * value / (i == j ? 2 : 1)});
    }
  }

  void read_objective() {
    const bool labelled = !take_label().empty();
    builder_.file.model.offset = read_terms(-1, labelled);
  }

  static void set_bound(double direction, double value, double& lower, double& upper) {
    if (direction <= 0) upper = value;
    if (direction >= 0) lower = value;
  }

  void read_row() {
    Model& model = builder_.file.model;
    if (is_any_keyword(tokens_.peek().text, {"BOUNDS", "BOUND"}) && tokens_.peek(1).is(':') &&
        reads_like_a_bound(2)) {
      builder_.warn(in_quotes(tokens_.peek().text) +
                    " with a colon is read as a row's label; a header needs a line of its own");
    }
    std::string name(take_label());
    const int i = builder_.add_row(std::move(name), -kInf, kInf);
    const bool left = at_left_bound() && !is_constant_row();
    std::optional<double> first_direction;
    if (left) {
      const double value = take_number();
      first_direction = -take_relation();
      set_bound(*first_direction, value, model.row_lower[i], model.row_upper[i]);
    }
    const double constant = read_terms(i, true);
    if (!left || tokens_.peek().kind == Token::relation) {
      const double direction = take_second_relation(first_direction);
      set_bound(direction, take_number(), model.row_lower[i], model.row_upper[i]);
      const Token& next = tokens_.peek();
      if (!next.first_on_line && next.kind != Token::end && !tokens_.peek(1).is(':') &&
          !at_section()) {
        tokens_.fail(next.text == "-" && tokens_.peek(1).text == ">"
                         ? "indicator constraints are not supported"
                         : "the right-hand side must be one number, but " + in_quotes(next.text) +
                               " follows");
      }
    }
    model.row_lower[i] -= constant;
    model.row_upper[i] -= constant;
    if (section_ == Section::rows && model.row_lower[i] > model.row_upper[i]) split_crossed_row(i);
  }

  /// MPS cannot hold a range whose ends cross, but it can hold the two rows that say the same.
  void split_crossed_row(int i) {
    Model& model = builder_.file.model;
    if (!builder_.file.products.empty() && builder_.file.products.back().row == i) {
      tokens_.fail("the ends of a quadratic row's range cross");
    }
    const std::string& name = builder_.file.row_names[i];
    const int other = builder_.add_row(name.empty() ? name : name + "_upper", -kInf,
                                       std::exchange(model.row_upper[i], kInf));
    for (auto k = std::ssize(builder_.entries) - 1; k >= 0 && builder_.entries[k].row == i; --k) {
      builder_.entries.push_back({other, builder_.entries[k].col, builder_.entries[k].value});
    }
    builder_.warn("a range whose ends cross is read as two rows");
  }

  /// A cut tightens the relaxation for an integer solver, and is no part of the model.
  void drop_cut() {
    const std::size_t entries = builder_.entries.size();
    const std::size_t products = builder_.file.products.size();
    read_row();
    builder_.entries.resize(entries);
    builder_.file.products.resize(products);
    builder_.file.row_names.pop_back();
    builder_.file.model.row_lower.pop_back();
    builder_.file.model.row_upper.pop_back();
    builder_.warn("user cuts are dropped");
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
      const double direction =
          take_second_relation(left ? std::optional(left->first) : std::nullopt);
      if (open_below_ && !left && direction < 0) lower = -kInf;
      set_bound(direction, take_number(), lower, upper);
    }
  }

  LpTokens tokens_;
  Context& context_;
  bool open_below_;
  ModelBuilder builder_;
  std::vector<int> binaries_;
  LpReading reading_;
  Section section_ = Section::minimize;
  std::string_view header_;
  bool started_ = false;
  Offset statements_ = 0;
};

}  // namespace

LpReading read_lp(std::string_view text, Spelling spelling, bool open_below, Context& context) {
  return LpReader(text, spelling, open_below, context).read();
}

}  // namespace rip2alm
