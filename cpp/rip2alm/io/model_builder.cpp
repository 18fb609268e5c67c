#include "rip2alm/io/model_builder.hpp"

namespace rip2alm {

int ModelBuilder::column(std::string_view name) {
  const auto [j, is_new] = columns.add(name);
  if (is_new) {
    file.model.c.push_back(0);
    file.model.lower.push_back(0);
    file.model.upper.push_back(kInf);
    integer.push_back(0);
  }
  return j;
}

int ModelBuilder::add_row(std::string name, double lower, double upper) {
  file.row_names.push_back(std::move(name));
  file.model.row_lower.push_back(lower);
  file.model.row_upper.push_back(upper);
  return length(file.row_names) - 1;
}

void ModelBuilder::add_symmetric(int i, int j, double value) {
  quadratic.push_back({i, j, value});
  if (i != j) quadratic.push_back({j, i, value});
}

ModelFile ModelBuilder::finish() {
  const int n = length(columns.names());
  const auto open_up = [](std::vector<double>& bounds, double open_end) {
    std::ranges::replace_if(bounds, [](double v) { return std::abs(v) >= kNoBound; }, open_end);
  };
  open_up(file.model.row_lower, -kInf);
  open_up(file.model.row_upper, kInf);
  open_up(file.model.lower, -kInf);
  open_up(file.model.upper, kInf);
  file.model.A = from_triplets(length(file.row_names), n, entries);
  if (!quadratic.empty()) file.model.P = from_triplets(n, n, quadratic);
  file.column_names.assign(columns.names().begin(), columns.names().end());
  if (const auto count = std::ranges::count(integer, 1); count > 0) {
    file.warnings.push_back(std::to_string(count) +
                            " integer columns are read as continuous: integrality is dropped");
  }
  return std::move(file);
}

}  // namespace rip2alm
