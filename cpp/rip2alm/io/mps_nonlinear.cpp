#include "rip2alm/io/mps_nonlinear.hpp"

namespace rip2alm {

void NonlinearSections::begin_objective(bool whole) {
  if (!builder_.quadratic.empty()) line_.fail("the quadratic objective is given a second time");
  part_ = Part::objective;
  whole_ = whole;
  triangle_.clear();
}

void NonlinearSections::begin_row(int row, bool whole) {
  if (!quadratic_rows_.insert(line_[1]).second)
    line_.fail(in_quotes(line_[1]) + " is given a second matrix");
  part_ = Part::row;
  whole_ = whole;
  row_ = row;
  triangle_.clear();
}

/// CSECTION name parameter kind, where the parameter may be left out.
void NonlinearSections::begin_cone() {
  const std::initializer_list<std::pair<std::string_view, FileCone>> kinds{
      {"QUAD", FileCone::quadratic},   {"RQUAD", FileCone::rotated},
      {"PEXP", FileCone::exponential}, {"DEXP", FileCone::dual_exponential},
      {"PPOW", FileCone::power},       {"DPOW", FileCone::dual_power}};
  const std::string_view name = line_[line_.count() - 1];
  const auto* kind = std::ranges::find_if(kinds, [&](auto k) { return is_keyword(name, k.first); });
  if (kind == kinds.end()) line_.fail("the cone " + in_quotes(name) + " is not supported");
  cones_.push_back(
      {kind->second, line_.count() == 4 ? line_.value(2, true) : 0, line_.number(), {}});
  part_ = Part::cone;
}

int NonlinearSections::known_column(int field) const {
  const int found = builder_.columns.find(line_[field]);
  if (found < 0) line_.fail("unknown column " + in_quotes(line_[field]));
  return found;
}

void NonlinearSections::read_line() {
  if (in_cone()) {
    line_.cut_comment_at(1);
    if (line_.count() != 1) line_.fail("a line of a cone names one column");
    cones_.back().members.push_back(known_column(0));
    return;
  }
  line_.cut_comment_at(3);
  if (line_.count() != 3) line_.fail("a quadratic entry needs two columns and a number");
  const int i = known_column(0);
  const int j = known_column(1);
  const double value = line_.value(2, true);
  if (!whole_ && i != j) {
    if (triangle_.contains({j, i})) {
      line_.fail("this entry mirrors an earlier one; QUADOBJ takes one triangle, QMATRIX both");
    }
    triangle_.insert({i, j});
  }
  if (part_ == Part::row) {
    if (row_ >= 0)
      builder_.file.products.push_back({row_, i, j, !whole_ && i == j ? value / 2 : value});
  } else if (whole_) {
    builder_.quadratic.push_back({i, j, value});
  } else {
    builder_.add_symmetric(i, j, value);
  }
}

void NonlinearSections::add_cones(ModelFile& file) const {
  if (cones_.empty()) return;
  ConeBuilder cones;
  for (const auto& [kind, alpha, line, members] : cones_) {
    if (const char* fault = cones.add(kind, alpha, members)) throw ParseError(line, fault);
  }
  std::vector<Triplet> columns(file.model.c.size());
  for (int j = 0; j < length(columns); ++j) columns[j] = {j, j, 1};
  cones.finish(columns, std::vector<double>(columns.size(), 0), file);
}

}  // namespace rip2alm
