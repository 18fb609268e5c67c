// Turns convex quadratic constraints into second-order cones.
#pragma once

#include "rip2alm/io/model_file.hpp"

namespace rip2alm {

/// h − Gx lies in one cone for each of `rows`.
struct RowCones {
  Sparse G;
  std::vector<double> h;
  std::vector<int> rows, sizes;
  std::vector<double> weights;  ///< a row less its bound is (‖tail‖² − head²) / (2 · weight)
  std::vector<int> free_rows;   ///< quadratic ones with no bound, which get no cone
  std::vector<int> rounded;     ///< convex only up to their decimals, and made so
};

/// Throws std::invalid_argument, with the row's name, on one that is not convex.
RowCones rows_to_cones(const Problem& linear, std::vector<ModelFile::Product> products,
                       const std::function<std::string(int)>& name_of, Context& context);

}  // namespace rip2alm
