// Reads MPS, CPLEX LP, SDPA and CBF text.
#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

#include "rip2alm/model/conic.hpp"

namespace rip2alm {

/// The message begins with "line N: ", unless the fault is one of the whole model.
struct ParseError : std::invalid_argument {
  ParseError(Offset at, const std::string& fault)
      : std::invalid_argument(std::string("line ").append(std::to_string(at)) + ": " + fault),
        line(at) {}
  explicit ParseError(const std::string& fault) : std::invalid_argument(fault) {}

  static constexpr Offset kWholeModel = std::numeric_limits<Offset>::max();
  Offset line = kWholeModel;
};

/// The objective is as the file has it, also when it is to be maximised.
struct ModelFile {
  Model model;
  bool maximize = false;
  std::vector<std::string> row_names, column_names;
  std::vector<std::string> warnings;

  Sparse G;  ///< with h and the cones, as in a ConicProblem
  std::vector<double> h;
  std::vector<Cone> cones;
  /// Each term adds value · x_i · x_j to a row, which may then be no convex constraint.
  struct Product {
    int row, i, j;
    double value;
  };
  std::vector<Product> products;
};

/// Free form is tried first, then fixed form, in which names may hold spaces. Text is UTF-8.
ModelFile parse_mps(std::string_view text, Context& context);
ModelFile parse_lp(std::string_view text, Context& context);
/// The sparse format. Its variables are x, as in the side whose value SDPLIB lists.
ModelFile parse_sdpa(std::string_view text, Context& context);
/// The lower triangles of matrix variables follow the other columns, and are not scaled.
ModelFile parse_cbf(std::string_view text, Context& context);

}  // namespace rip2alm
