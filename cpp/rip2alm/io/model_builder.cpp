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

void ModelBuilder::warn(const std::string& text) {
  if (std::ranges::find(file.warnings, text) == file.warnings.end()) file.warnings.push_back(text);
}

ModelFile ModelBuilder::finish() {
  const int n = length(columns.names());
  file.column_names.assign(columns.names().begin(), columns.names().end());
  const auto open_up = [](std::vector<double>& bounds, double side, const char* kind,
                          const std::vector<std::string>& names) {
    for (int k = 0; k < length(bounds); ++k) {
      if (side * bounds[k] >= kNoBound) bounds[k] = side * kInf;
      if (side * bounds[k] > -kNoBound) continue;
      throw ParseError(kind + in_quotes(names[k]) +
                       (side < 0 ? " has a lower bound of 1e20 or more"
                                 : " has an upper bound of -1e20 or less") +
                       ", which stands for infinity and cannot be met; rescale it if it is meant");
    }
  };
  open_up(file.model.row_lower, -1, "row ", file.row_names);
  open_up(file.model.row_upper, 1, "row ", file.row_names);
  open_up(file.model.lower, -1, "column ", file.column_names);
  open_up(file.model.upper, 1, "column ", file.column_names);
  file.model.A = from_triplets(length(file.row_names), n, entries);
  if (!quadratic.empty()) file.model.P = from_triplets(n, n, quadratic);
  if (const auto count = std::ranges::count(integer, 1); count > 0) {
    file.warnings.push_back(std::to_string(count) +
                            " integer columns are read as continuous: integrality is dropped");
  }
  return std::move(file);
}

}  // namespace rip2alm
