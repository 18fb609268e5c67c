#include <utility>

#include "rip2alm/base/memory.hpp"
#include "rip2alm/io/model_builder.hpp"
#include "rip2alm/io/mps_nonlinear.hpp"

namespace rip2alm {
namespace {

constexpr int kBytesPerEntry = 16;  // about the least in real files
constexpr int kObjective = -1;
constexpr int kFreeRow = -2;  // a further N row, which is dropped
constexpr const char* kAdded = "there are two entries at one place; they are added";
constexpr double kUnset = std::numeric_limits<double>::quiet_NaN();

/// PuLP gives the sense only in an opening comment, unless it is asked for OBJSENSE.
bool comment_says_maximize(std::string_view text) {
  for (text = trimmed(text); text.starts_with('*'); text = trimmed(text)) {
    const std::string_view comment = text.substr(1, text.find('\n') - 1);
    const std::size_t colon = comment.find(':');
    if (colon != std::string_view::npos && is_keyword(trimmed(comment.substr(0, colon)), "SENSE")) {
      return is_keyword(trimmed(comment.substr(colon + 1)).substr(0, 3), "MAX");
    }
    text.remove_prefix(1 + comment.size());
  }
  return false;
}

class MpsReader {
 public:
  MpsReader(std::string_view text, bool fixed_form) : line_(text, fixed_form) {
    reserve_large(builder_.entries, std::ssize(text) / kBytesPerEntry);
    builder_.file.maximize = comment_says_maximize(text);
  }

  ModelFile read(Context& context) {
    while (line_.next()) {
      if (line_.number() % kLinesBetweenPolls == 0) context.poll();
      if (is_keyword(line_[0], "ENDATA") && (line_.count() == 1 || !line_.indented())) {
        return finish();
      }
      if (begins_section()) continue;
      if (section_ == nullptr) line_.fail("expected an MPS section, not " + in_quotes(line_[0]));
      (this->*section_)();
    }
    line_.fail("the file ends without ENDATA, so it may be truncated");
  }

 private:
  struct Row {
    char type;
    int index;
    double rhs = kUnset;
    double range = kUnset;
  };
  /// Further RHS, RANGES and BOUNDS sets are alternatives, so only the first is read.
  struct Set {
    explicit Set(const char* of) : section(of) {}
    const char* section;
    std::string_view first, current;
  };

  /// A section's name stands in column 1, or alone on its line. So may data, in free form.
  bool begins_section() {
    const bool opening = rows_.empty();
    if (line_.indented() && line_.count() > 1 && !opening) return false;
    const std::string_view word = line_[0];
    const auto is = [&](std::string_view name) { return is_keyword(word, name); };
    if (opening && is_any_keyword(word, {"NAME", "OBJNAME"})) {
      section_ = is("NAME") ? nullptr : &MpsReader::read_objective_name;
      if (is("OBJNAME") && line_.count() > 1) objective_name_ = line_[1];
      return true;
    }
    line_.cut_comment_at(line_.indented() ? line_.count() : 1);
    if (is_any_keyword(word, {"OBJSENSE", "OBJSENS"}) && line_.count() <= 2) {
      section_ = &MpsReader::read_sense;
      if (line_.count() == 2) read_sense();
      return true;
    }
    if (begins_nonlinear(word) || begins_unsupported(word)) return true;
    // A header may have a second word, but a line of data that has two fields ends in a number.
    const bool lazy = is("LAZYCONS");
    if (line_.count() > 2 || (line_.count() == 2 && !lazy && to_number(line_[1]))) return false;
    if (const Section section = section_named(word)) {
      if (section == &MpsReader::read_nonlinear) nonlinear_.begin_objective(is("QMATRIX"));
      section_ = section;
      saw_rows_ = saw_rows_ || is("ROWS");
      return true;
    }
    if (line_.count() > 1 || (section_ == &MpsReader::read_nonlinear && nonlinear_.in_cone()))
      return false;
    if (!line_.indented() && section_ != &MpsReader::read_sense &&
        section_ != &MpsReader::read_objective_name) {
      line_.fail("unknown section " + in_quotes(word));
    }
    return false;
  }

  /// The headers that say more than their own name.
  bool begins_nonlinear(std::string_view word) {
    const bool whole = is_keyword(word, "QCMATRIX");
    if (is_keyword(word, "CSECTION") && builder_.columns.find(word) < 0) {
      nonlinear_.begin_cone();
    } else if (line_.count() != 2 || !(whole || is_keyword(word, "QSECTION"))) {
      return false;
    } else if (row(1).index != kObjective) {
      nonlinear_.begin_row(row(1).index, whole);
    } else {
      if (whole) line_.fail("QCMATRIX is for a constraint; the objective takes QMATRIX or QUADOBJ");
      nonlinear_.begin_objective(false);
    }
    section_ = &MpsReader::read_nonlinear;
    return true;
  }
  void read_nonlinear() { nonlinear_.read_line(); }

  [[noreturn]] void refuse(std::string_view name, const char* what) const {
    line_.fail(std::string(name) + " is not supported: rip2alm does not read " + what);
  }

  /// Such a section is refused at its first line of data, so an empty one does no harm.
  bool begins_unsupported(std::string_view word) {
    if (line_.count() > 2 && builder_.columns.find(word) >= 0) return false;
    if (is_any_keyword(word, {"SOS", "SETS"})) {
      unsupported_ = {word, "SOS constraints"};
    } else if (is_any_keyword(word, {"INDICATORS", "GENCONS", "PWLOBJ", "PWLNAM", "PWLCON"})) {
      unsupported_ = {word, "integer programming extensions"};
    } else {
      return false;
    }
    if (line_.count() > 2) refuse_data();  // it may be data, which must not be skipped
    section_ = &MpsReader::refuse_data;
    return true;
  }
  void refuse_data() { refuse(unsupported_.first, unsupported_.second); }

  using Section = void (MpsReader::*)();

  static Section section_named(std::string_view word) {
    const std::initializer_list<std::pair<std::string_view, Section>> sections{
        {"ROWS", &MpsReader::read_row},
        {"LAZYCONS", &MpsReader::read_row},
        {"USERCUTS", &MpsReader::read_cut},
        {"COLUMNS", &MpsReader::read_column},
        {"RHS", &MpsReader::read_rhs},
        {"RANGES", &MpsReader::read_range},
        {"BOUNDS", &MpsReader::read_bound},
        {"QUADOBJ", &MpsReader::read_nonlinear},
        {"QSECTION", &MpsReader::read_nonlinear},
        {"QMATRIX", &MpsReader::read_nonlinear}};
    for (const auto& [name, section] : sections) {
      if (is_keyword(word, name)) return section;
    }
    return nullptr;
  }

  void read_sense() {
    const std::string_view word = line_[line_.count() - 1];
    builder_.file.maximize = is_any_keyword(word, {"MAX", "MAXIMIZE", "MAXIMISE"});
    if (!builder_.file.maximize && !is_any_keyword(word, {"MIN", "MINIMIZE", "MINIMISE"})) {
      line_.fail("OBJSENSE must be MIN or MAX, not " + in_quotes(word));
    }
  }

  void read_objective_name() { objective_name_ = line_[0]; }

  /// A cut tightens the relaxation for an integer solver, and is no part of the model.
  void read_cut() {
    define_row();
    warn("user cuts are dropped");
  }

  /// As a free row.
  Row& define_row() {
    line_.cut_comment_at(2);
    if (line_.count() != 2) line_.fail("a row needs a type and a name");
    if (!is_any_keyword(line_[0], {"N", "E", "L", "G"})) {
      line_.fail("unknown row type " + in_quotes(line_[0]));
    }
    if (!row_names_.add(line_[1]).second) {
      line_.fail("row " + in_quotes(line_[1]) + " is defined twice");
    }
    rows_.push_back({static_cast<char>(std::toupper(line_[0][0])), kFreeRow});
    return rows_.back();
  }

  void read_row() {
    Row& defined = define_row();
    if (defined.type != 'N') {
      defined.index = builder_.add_row(std::string(line_[1]), -kInf, kInf);
    } else if (!has_objective_ && (objective_name_.empty() || objective_name_ == line_[1])) {
      defined.index = kObjective;
      has_objective_ = true;
    }
  }

  Row& row(int field) {
    const int found = row_names_.find(line_[field]);
    if (found < 0) line_.fail("unknown row " + in_quotes(line_[field]));
    return rows_[found];
  }

  /// Calls take(row, field) for each pair of a row name and a number from `first` on.
  template <class Take>
  void read_pairs(int first, Take take) {
    if (line_.count() <= first) line_.fail("a row name and a number are missing");
    for (int field = first; field < line_.count(); field += 2) {
      const char lead = line_[field][0];
      if ((lead == '$' || lead == '*') && row_names_.find(line_[field]) < 0) return;
      if (field > first + 2) line_.fail("a line holds two entries at most");
      take(row(field), field + 1);
    }
  }

  void read_column() {
    if (is_keyword(line_[1], "'MARKER'") || is_keyword(line_[1], "\"MARKER\"") ||
        is_keyword(line_[2], "'MARKER'")) {
      const std::string_view kind = line_[line_.count() - 1];
      if (is_keyword(kind, "'SOSORG'")) refuse("SOSORG", "SOS constraints");
      in_integers_ = is_any_keyword(kind, {"'INTORG'", "\"INTORG\""});
      if (!in_integers_ && !is_any_keyword(kind, {"'INTEND'", "\"INTEND\""})) {
        line_.fail("unknown marker " + in_quotes(kind));
      }
      return;
    }
    if (line_[0] != column_name_) {
      column_ = builder_.column(column_name_ = line_[0]);
      if (in_integers_) builder_.integer[column_] = 1;
    }
    read_pairs(1, [&](Row& to, int field) {
      const double value = line_.value(field, true);
      if (to.index == kObjective) {
        double& cost = builder_.file.model.c[column_];
        if (cost != 0) warn(kAdded);
        cost += value;
      }
      const Triplet entry{to.index, column_, value};
      if (to.index >= 0 && value != 0) builder_.entries.push_back(entry);
    });
  }

  /// A line without a name continues the set before it.
  bool in_first_set(Set& set, std::string_view name) {
    if (!name.empty()) set.current = name;
    if (set.first.empty()) set.first = name;
    if (set.current == set.first) return true;
    warn(std::string("only the first ") + set.section + " set, " + in_quotes(set.first) +
         ", is read");
    return false;
  }

  /// The name of the set may be left out.
  void read_row_values(Set& set, double Row::* member) {
    line_.cut_comment_at(
        line_.count() > 2 && to_number(line_[1]) && row_names_.find(line_[2]) < 0 ? 2 : 4);
    const bool named =
        line_.count() % 2 == 1 || !to_number(line_[1]) || row_names_.find(line_[0]) < 0;
    const bool counts = in_first_set(set, named ? line_[0] : "");
    read_pairs(named ? 1 : 0, [&](Row& to, int field) {
      const double value = line_.value(field, to.index == kObjective);
      if (!counts) return;  // only now, so that a line of another section is not taken for a set
      if (!std::isnan(to.*member) && to.*member != value) {
        line_.fail(in_quotes(line_[field - 1]) + " has two different " + set.section + " values");
      }
      to.*member = value;
    });
  }
  void read_rhs() { read_row_values(rhs_set_, &Row::rhs); }
  void read_range() { read_row_values(range_set_, &Row::range); }

  /// Three fields are a set and a column, or a column and a number.
  [[nodiscard]] bool bound_has_set_name(bool valued) const {
    if (line_.count() != 3) return line_.count() == 4;
    if (!to_number(line_[2])) return true;
    const bool second_is_column = builder_.columns.find(line_[1]) >= 0;
    const bool third_is_column = builder_.columns.find(line_[2]) >= 0;
    return valued ? third_is_column && !second_is_column : third_is_column || !second_is_column;
  }

  /// Bounds mostly come in the columns' order, which saves a trip to the table.
  int bounded_column(std::string_view name) {
    const std::vector<std::string_view>& names = builder_.columns.names();
    for (int j = last_bounded_; j < std::min(last_bounded_ + 2, length(names)); ++j) {
      if (names[j] == name) return last_bounded_ = j;
    }
    return last_bounded_ = builder_.column(name);
  }

  void read_bound() {
    const std::string_view type = line_[0];
    const auto is = [&](std::string_view name) { return is_keyword(type, name); };
    if (is("SC") || is("SI")) refuse(type, "semi-continuous columns");
    const bool valued = is("UP") || is("LO") || is("FX") || is("UI") || is("LI");
    if (!valued && !is_any_keyword(type, {"FR", "MI", "PL", "BV"})) {
      line_.fail("unknown bound type " + in_quotes(type));
    }
    line_.cut_comment_at(4);
    line_.cut_comment_at(3);
    if (line_.count() > 4) line_.fail("a bound has too many fields");
    const int field = bound_has_set_name(valued) ? 2 : 1;
    if (field >= line_.count()) line_.fail("a bound needs a column");
    const double value = valued ? line_.value(field + 1, false) : 0;
    if (!in_first_set(bound_set_, field == 2 ? line_[1] : "")) return;
    const int known = length(builder_.integer);
    const int j = bounded_column(line_[field]);
    if (j == known && !std::exchange(saw_unused_column_, true)) {
      warn("column " + in_quotes(line_[field]) + " is named only under BOUNDS, so it is in no row");
    }
    double& lower = builder_.file.model.lower[j];
    double& upper = builder_.file.model.upper[j];
    bounded_.resize(builder_.integer.size());
    if (is("UP") || is("UI") || is("FX")) upper = value;
    if (is("LO") || is("LI") || is("FX") || is("BV")) lower = value;
    if (is("MI") || is("FR")) lower = -kInf;
    if (is("PL") || is("FR")) upper = kInf;
    if (is("BV")) upper = 1;
    if (is("BV") || is("UI") || is("LI")) builder_.integer[j] = 1;
    bounded_[j] =
        std::max(bounded_[j], is("UP") || is("UI") || is("PL") ? Bounded::above : Bounded::below);
  }

  void warn(const std::string& text) { builder_.warn(text); }

  /// Some writers add sections that do not concern the model. One that does must not be lost.
  void skip_the_rest() {
    while (line_.next()) {
      if (!line_.indented() && (section_named(line_[0]) != nullptr ||
                                is_any_keyword(line_[0], {"ENDATA", "QCMATRIX", "CSECTION"}))) {
        line_.fail("there is more of a model after ENDATA: " + in_quotes(line_[0]));
      }
      warn("the text after ENDATA is ignored");
    }
  }

  ModelFile finish() {
    if (!saw_rows_) line_.fail("there is no ROWS section");
    if (!objective_name_.empty() && !has_objective_) line_.fail("OBJNAME names no N row");
    skip_the_rest();
    Model& model = builder_.file.model;
    for (const Row& r : rows_) {
      const double rhs = std::isnan(r.rhs) ? 0 : r.rhs;
      if (r.index == kObjective) model.offset = 0.0 - rhs;
      if (r.index < 0) continue;
      const bool ranged = !std::isnan(r.range) && std::isfinite(rhs);
      const double width = ranged ? std::abs(r.range) : r.type == 'E' ? 0 : kInf;
      const bool down = r.type == 'L' || (r.type == 'E' && r.range < 0);
      model.row_lower[r.index] = !down ? rhs : width == kInf ? -kInf : rhs - width;
      model.row_upper[r.index] = down ? rhs : width == kInf ? kInf : rhs + width;
    }
    bounded_.resize(model.c.size());
    for (std::size_t j = 0; j < bounded_.size(); ++j) {
      if (bounded_[j] == Bounded::no && builder_.integer[j] != 0) model.upper[j] = 1;
      if (bounded_[j] == Bounded::above && model.upper[j] < 0) {
        model.lower[j] = -kInf;
        warn("a column with a negative upper bound and no lower bound is taken as unbounded below");
      }
    }
    const auto entries = std::ssize(builder_.entries) + std::ssize(builder_.quadratic);
    ModelFile file = builder_.finish();
    const bool merged = std::ssize(file.model.A.value) + std::ssize(file.model.P.value) < entries;
    if (merged && std::ranges::count(file.warnings, kAdded) == 0)
      file.warnings.emplace_back(kAdded);
    nonlinear_.add_cones(file);
    return file;
  }

  enum class Bounded : std::uint8_t { no, above, below };

  MpsLines line_;
  ModelBuilder builder_;
  NonlinearSections nonlinear_{line_, builder_};
  Section section_ = nullptr;
  NameTable row_names_;
  std::vector<Row> rows_;
  std::vector<Bounded> bounded_;
  std::pair<std::string_view, const char*> unsupported_;  // the section, and what it holds
  std::string_view objective_name_, column_name_;
  Set rhs_set_{"RHS"}, range_set_{"RANGES"}, bound_set_{"BOUNDS"};
  int column_ = -1;
  int last_bounded_ = 0;
  bool saw_rows_ = false;
  bool saw_unused_column_ = false;
  bool has_objective_ = false;
  bool in_integers_ = false;
};

}  // namespace

ModelFile parse_mps(std::string_view text, Context& context) {
  try {
    return MpsReader(text, false).read(context);
  } catch (const ParseError& as_free) {
    try {
      return MpsReader(text, true).read(context);
    } catch (const ParseError& as_fixed) {
      // The form that got further is the likelier one.
      throw ParseError(as_fixed.line > as_free.line ? as_fixed : as_free);
    }
  }
}

}  // namespace rip2alm
