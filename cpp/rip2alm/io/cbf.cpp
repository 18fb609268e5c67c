// The Conic Benchmark Format, up to version 4.
#include <array>
#include <set>

#include "rip2alm/io/cone_builder.hpp"
#include "rip2alm/io/word_lines.hpp"

namespace rip2alm {
namespace {

/// The file's items are numbered in one sequence: the variables, the entries of the matrix
/// variables, the constraints, and the entries of the matrix constraints. The first two kinds are
/// the columns.
class CbfReader {
 public:
  CbfReader(std::string_view text, Context& context) : lines_(text, "#", "", context) {}

  ModelFile read() {
    std::set<std::string_view> seen;
    while (lines_.next()) {
      const std::string_view keyword = lines_.word();
      if (seen.empty() && keyword != "VER") lines_.fail("expected VER, not " + in_quotes(keyword));
      lines_.require_end();
      if (keyword == "CHANGE") {
        file_.warnings.emplace_back("only the first problem is read, and not its changes");
        break;
      }
      if (!seen.insert(keyword).second) lines_.fail(in_quotes(keyword) + " is given twice");
      if (!read_structure(keyword) && !read_data(keyword)) {
        lines_.fail("expected a keyword, not " + in_quotes(keyword));
      }
      lines_.require_end();
    }
    if (!seen.contains("OBJSENSE"))
      lines_.fail("there is no OBJSENSE, so the file may be truncated");
    lines_.warn_if_cut(file_);
    return finish();
  }

 private:
  struct Domain {
    int size = 0;
    double lower = -kInf, upper = kInf;
    std::optional<FileCone> cone;
    double alpha = 0;
    Offset line = 0;
  };
  struct Scalars {
    std::vector<Domain> domains;
    int size = 0;
  };
  struct Matrices {
    std::vector<int> order, first;
    int size = 0;
  };

  int number_on_next_line(const char* what, int least, int most = kLargestDimension) {
    lines_.require_end();
    lines_.require_next();
    return lines_.whole_number(what, least, most);
  }
  template <class Take>
  void read_lines(int count, Take take) {
    for (; count > 0; --count) {
      lines_.require_end();
      lines_.require_next();
      take();
    }
  }
  template <class Take>
  void read_counted(Take take) {
    read_lines(number_on_next_line("the count", 0), take);
  }

  bool read_structure(std::string_view keyword) {
    const bool sized =
        keyword == "VAR" || keyword == "CON" || keyword == "PSDVAR" || keyword == "PSDCON";
    if (sized && has_data_) lines_.fail(in_quotes(keyword) + " must come before the coefficients");
    if (keyword == "VER") {
      number_on_next_line("the version", 1, 4);
    } else if (keyword == "OBJSENSE") {
      lines_.require_next();
      const std::string_view sense = lines_.word();
      if (sense != "MIN" && sense != "MAX")
        lines_.fail("expected MIN or MAX, not " + in_quotes(sense));
      file_.maximize = sense == "MAX";
    } else if (keyword == "POWCONES" || keyword == "POW*CONES") {
      read_exponents(exponents_.at(keyword == "POWCONES" ? 0 : 1));
    } else if (keyword == "VAR" || keyword == "CON") {
      read_domains(keyword == "VAR" ? variables_ : constraints_);
    } else if (sized) {
      read_orders(keyword == "PSDVAR" ? matrix_variables_ : matrix_constraints_);
    } else if (keyword == "INT") {
      read_counted([&] { index("the variable", variables_.size); });
      file_.warnings.emplace_back("integer columns are read as continuous: integrality is dropped");
    } else {
      return false;
    }
    return true;
  }

  /// A cone with other than two weights gets NaN, and is refused only if it is used.
  void read_exponents(std::vector<double>& exponents) {
    const int count = number_on_next_line("the count", 0);
    lines_.whole_number("the number of weights", 0);
    read_lines(count, [&] {
      std::vector<double> weights;
      read_lines(lines_.whole_number("the number of weights", 1),
                 [&] { weights.push_back(lines_.coefficient()); });
      const bool usable = weights.size() == 2 && weights[0] > 0 && weights[1] > 0;
      exponents.push_back(usable ? weights[0] / (weights[0] + weights[1]) : std::nan(""));
    });
  }

  Domain domain_named(std::string_view name) {
    Domain domain;
    domain.line = lines_.number();
    if (name == "L+" || name == "L=") domain.lower = 0;
    if (name == "L-" || name == "L=") domain.upper = 0;
    if (name == "F" || domain.lower == 0 || domain.upper == 0) return domain;
    if (name == "Q" || name == "QR")
      domain.cone = name == "Q" ? FileCone::quadratic : FileCone::rotated;
    if (name == "EXP") domain.cone = FileCone::exponential;
    if (name == "EXP*") domain.cone = FileCone::dual_exponential;
    const bool dual = name.ends_with(":POW*");
    if (name.starts_with('@') && (dual || name.ends_with(":POW"))) {
      const std::vector<double>& exponents = exponents_.at(dual ? 1 : 0);
      const double which = to_number(name.substr(1, name.find(':') - 1)).value_or(-1);
      if (which < 0 || which >= length(exponents)) lines_.fail(in_quotes(name) + " is not defined");
      domain.alpha = exponents[static_cast<std::size_t>(which)];
      if (std::isnan(domain.alpha))
        lines_.fail(in_quotes(name) + " must have two positive weights");
      domain.cone = dual ? FileCone::dual_power : FileCone::power;
    }
    if (!domain.cone) lines_.fail("the cone " + in_quotes(name) + " is not supported");
    return domain;
  }

  void read_domains(Scalars& scalars) {
    const int total = number_on_next_line("the size", 0);
    require_room(static_cast<double>(items()) + total, lines_.number());
    read_lines(lines_.whole_number("the number of cones", 0), [&] {
      Domain domain = domain_named(lines_.word());
      domain.size = lines_.whole_number("the cone's size", 0, total - scalars.size);
      scalars.size += domain.size;
      scalars.domains.push_back(domain);
    });
    if (scalars.size != total)
      lines_.fail("the cones' sizes do not add up to " + std::to_string(total));
  }

  void read_orders(Matrices& matrices) {
    read_counted([&] {
      const int order = lines_.whole_number("the order", 1);
      const double entries = order * (order + 1.0) / 2;
      require_room(items() + entries, lines_.number());
      matrices.order.push_back(order);
      matrices.first.push_back(matrices.size);
      matrices.size += static_cast<int>(entries);
    });
  }

  [[nodiscard]] int columns() const { return variables_.size + matrix_variables_.size; }
  [[nodiscard]] int items() const {
    return columns() + constraints_.size + matrix_constraints_.size;
  }

  int index(const char* what, int count) {
    if (count == 0) lines_.fail(std::string(what) + " is not declared");
    return lines_.whole_number(what, 0, count - 1);
  }

  /// Its number among the matrices' entries, and how often it stands in its matrix.
  std::pair<int, double> entry(const Matrices& matrices, int which) {
    const int order = matrices.order[which];
    const int i = index("the row", order);
    const int j = index("the column", order);
    const auto at = static_cast<int>(packed_position(order, std::max(i, j), std::min(i, j)));
    return {matrices.first[which] + at, i == j ? 1 : 2};
  }

  /// Each entry is read as a term whose row is an item, or the objective, and whose column is a
  /// column, or the constant.
  bool read_data(std::string_view keyword) {
    const bool objective = keyword.starts_with("OBJ");
    const std::string_view name = keyword.substr(objective ? 3 : 0);
    const std::string_view kinds = objective ? "FAB" : "FABHD";
    if (name.size() != 6 || !name.ends_with("COORD") ||
        kinds.find(name[0]) == std::string_view::npos) {
      return false;
    }
    has_data_ = true;
    const char kind = name[0];
    const auto read_term = [&] {
      int row = objective ? items() : columns();
      int col = columns();
      double times = 1;
      if (kind == 'H' || kind == 'D') {
        const int which = index("the matrix constraint", length(matrix_constraints_.order));
        if (kind == 'H') col = index("the variable", variables_.size);
        row += constraints_.size + entry(matrix_constraints_, which).first;
      } else if (!objective) {
        row += index("the constraint", constraints_.size);
      }
      if (kind == 'A') col = index("the variable", variables_.size);
      if (kind == 'F') {
        std::tie(col, times) =
            entry(matrix_variables_, index("the matrix variable", length(matrix_variables_.order)));
        col += variables_.size;
      }
      terms_.push_back({row, col, times * lines_.coefficient()});
      places_.add(row, col, lines_.number());
    };
    read_lines(objective && kind == 'B' ? 1 : number_on_next_line("the count", 0), read_term);
    return true;
  }

  /// Adds the domains that are cones, and calls limit(item, domain) for each item.
  template <class Limit>
  void lay_out(const Scalars& scalars, int first, Limit limit) {
    for (const Domain& domain : scalars.domains) {
      std::vector<int> members(domain.size);
      for (int& member : members) limit(member = first++, domain);
      const std::optional<FileCone> cone = domain.cone;
      if (!cone) continue;
      if (const char* fault = cones_.add(*cone, domain.alpha, members))
        throw ParseError(domain.line, fault);
    }
  }

  void lay_out(const Matrices& matrices, int first) {
    for (int k = 0; k < length(matrices.order); ++k) {
      cones_.add_matrix(matrices.order[k], first + matrices.first[k]);
    }
  }

  void lay_out_columns() {
    Model& model = file_.model;
    lay_out(variables_, 0, [&](int j, const Domain& domain) {
      model.lower.push_back(domain.lower);
      model.upper.push_back(domain.upper);
      file_.column_names.push_back(numbered("x", j));
    });
    lay_out(matrix_variables_, variables_.size);
    for (int k = 0; k < length(matrix_variables_.order); ++k) {
      for (int j = 0; j < matrix_variables_.order[k]; ++j) {
        for (int i = j; i < matrix_variables_.order[k]; ++i) {
          file_.column_names.push_back(numbered("X", k) + numbered("[", i) + numbered(",", j) +
                                       "]");
        }
      }
    }
    model.lower.resize(columns(), -kInf);
    model.upper.resize(columns(), kInf);
    model.c.assign(columns(), 0);
  }

  ModelFile finish() {
    places_.refuse_repeats();
    Model& model = file_.model;
    lay_out_columns();
    std::vector<double> constants(items(), 0);
    std::vector<Triplet> linear;
    linear.reserve(columns() + terms_.size());
    for (int j = 0; j < columns(); ++j) linear.push_back({j, j, 1});
    for (const Triplet& term : terms_) {
      if (term.row == items()) {
        (term.col == columns() ? model.offset : model.c[term.col]) = term.value;
      } else if (term.col == columns()) {
        constants[term.row] = term.value;
      } else if (term.value != 0) {
        linear.push_back(term);
      }
    }
    std::vector<int> row_of(items(), -1);
    lay_out(constraints_, columns(), [&](int item, const Domain& domain) {
      if (domain.lower != 0 && domain.upper != 0) return;
      row_of[item] = length(model.row_lower);
      model.row_lower.push_back(domain.lower - constants[item]);
      model.row_upper.push_back(domain.upper - constants[item]);
      file_.row_names.push_back(numbered("r", item - columns()));
    });
    lay_out(matrix_constraints_, columns() + constraints_.size);
    cones_.finish(linear, constants, file_);
    std::erase_if(linear, [&](const Triplet& term) { return row_of[term.row] < 0; });
    for (Triplet& term : linear) term.row = row_of[term.row];
    model.A = from_triplets(length(model.row_lower), columns(), linear);
    return std::move(file_);
  }

  WordLines lines_;
  ModelFile file_;
  ConeBuilder cones_;
  std::array<std::vector<double>, 2> exponents_;  // of the power cones, and of their duals
  Scalars variables_, constraints_;
  Matrices matrix_variables_, matrix_constraints_;
  std::vector<Triplet> terms_;
  Places places_;
  bool has_data_ = false;
};

}  // namespace

ModelFile parse_cbf(std::string_view text, Context& context) {
  return CbfReader(text, context).read();
}

}  // namespace rip2alm
