// Model files.
#include <pybind11/stl.h>

#include "bindings/convert.hpp"
#include "rip2alm/io/model_file.hpp"

namespace rip2alm::bindings {
namespace {

py::dict parse(const py::bytes& content, bool lp_format) {
  using py::literals::operator""_a;
  const auto text = static_cast<std::string_view>(content);
  ModelFile file;
  without_gil([&] {
    Context context(1, kInf, check_signals);
    file = lp_format ? parse_lp(text, context) : parse_mps(text, context);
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
      "warnings"_a = file.warnings);
}

}  // namespace

void bind_files(py::module_& module) { module.def("parse", &parse); }

}  // namespace rip2alm::bindings
