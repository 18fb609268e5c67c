// Reads CPLEX LP text in one spelling of its names.
#pragma once

#include "rip2alm/io/lp_tokens.hpp"

namespace rip2alm {

struct LpReading {
  std::optional<ModelFile> file;
  ParseError error{""};           ///< if there is no file
  Token compound;                 ///< the first word that the other spelling reads differently
  bool repeats_a_column = false;  ///< within a row or the objective
  bool has_constants = false;     ///< among the terms of a row or the objective
};

/// With `open_below`, a bound that gives only an upper end takes away the lower one.
LpReading read_lp(std::string_view text, Spelling spelling, bool open_below, Context& context);

}  // namespace rip2alm
