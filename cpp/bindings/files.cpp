// Model files.
#include <pybind11/stl.h>

#include "bindings/convert.hpp"
#include "rip2alm/io/model_file.hpp"

namespace rip2alm::bindings {
namespace {

/// Rows of (kind, order, alpha), and of (row, i, j, value).
py::tuple to_tables(const ModelFile& file) {
  std::vector<double> cones;
  for (const auto [kind, order, alpha] : file.cones) {
    cones.insert(cones.end(), {static_cast<double>(kind), static_cast<double>(order), alpha});
  }
  std::vector<double> products;
  for (const auto [row, i, j, value] : file.products) {
    products.insert(products.end(), {static_cast<double>(row), static_cast<double>(i),
                                     static_cast<double>(j), value});
  }
  return py::make_tuple(to_array(std::move(cones)), to_array(std::move(products)));
}

py::dict parse(const py::bytes& content, const std::string& format) {
  using py::literals::operator""_a;
  const auto text = static_cast<std::string_view>(content);
  ModelFile file;
  without_gil([&] {
    Context context(1, kInf, check_signals);
    const auto parser = format == ".lp"      ? parse_lp
                        : format == ".cbf"   ? parse_cbf
                        : format == ".dat-s" ? parse_sdpa
                                             : parse_mps;
    file = parser(text, context);
  });
  Model& m = file.model;
  const bool quadratic = m.P.cols() > 0;
  return py::dict(
      "A"_a = to_arrays(std::move(m.A)),
      "P"_a = quadratic ? py::object(to_arrays(std::move(m.P))) : py::none(),
      "c"_a = to_array(std::move(m.c)), "row_lower"_a = to_array(std::move(m.row_lower)),
      "row_upper"_a = to_array(std::move(m.row_upper)), "lower"_a = to_array(std::move(m.lower)),
      "upper"_a = to_array(std::move(m.upper)), "offset"_a = m.offset, "maximize"_a = file.maximize,
      "row_names"_a = file.row_names, "column_names"_a = file.column_names,
      "warnings"_a = file.warnings, "G"_a = to_arrays(std::move(file.G)),
      "h"_a = to_array(std::move(file.h)), "tables"_a = to_tables(file));
}

}  // namespace

void bind_files(py::module_& module) { module.def("parse", &parse); }

}  // namespace rip2alm::bindings
