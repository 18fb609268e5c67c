// Model files.
#include <pybind11/stl.h>

#include "bindings/convert.hpp"
#include "rip2alm/io/model_file.hpp"
#include "rip2alm/io/quadratic_rows.hpp"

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

/// `products` holds rows of (row, i, j, value).
py::tuple cones_from_rows(const py::dict& data, const py::object& products,
                          const py::function& name_of) {
  Borrowed borrowed;
  const Problem problem = borrowed.problem(data);
  const Values flat = borrowed.values(products);
  std::vector<ModelFile::Product> terms;
  for (std::size_t k = 0; k < flat.size(); k += 4) {
    const auto index = [&](int place) { return static_cast<int>(flat[k + place]); };
    terms.push_back({index(0), index(1), index(2), flat[k + 3]});
  }
  Context context(1, kInf, check_signals);
  const auto name = [&](int row) {
    return with_gil([&] { return name_of(row).cast<std::string>(); });
  };
  RowCones c;
  without_gil([&] { c = rows_to_cones(problem, std::move(terms), name, context); });
  return py::make_tuple(to_arrays(std::move(c.G)), to_array(std::move(c.h)), c.rows, c.sizes,
                        c.weights, c.free_rows, c.rounded);
}

}  // namespace

void bind_files(py::module_& module) {
  module.def("parse", &parse);
  module.def("rows_to_cones", &cones_from_rows);
}

}  // namespace rip2alm::bindings
