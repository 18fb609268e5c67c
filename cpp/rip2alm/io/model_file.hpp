// Reads MPS and CPLEX LP text.
#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

#include "rip2alm/model/problem.hpp"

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
};

/// Free form is tried first, then fixed form, in which names may hold spaces. Text is UTF-8.
ModelFile parse_mps(std::string_view text, Context& context);
ModelFile parse_lp(std::string_view text, Context& context);

}  // namespace rip2alm
