// SDPA's sparse format: min cᵀx subject to Σ xᵢFᵢ ⪰ F₀. A diagonal block becomes rows.
#include "rip2alm/io/cone_builder.hpp"
#include "rip2alm/io/word_lines.hpp"

namespace rip2alm {
namespace {

struct SdpaBlock {
  int order;
  bool diagonal;
  int first;  // of its rows, or of its expressions
};

/// Takes numbers from as many lines as they fill. Text may follow the last, but no further number.
template <class Take>
void read_list(WordLines& lines, int count, Take take) {
  lines.require_next();
  for (int k = 0; k < count; ++k) {
    if (lines.at_end()) lines.require_next();
    take();
  }
  if (lines.at_number()) lines.fail("the line has more numbers than the sizes call for");
}

}  // namespace

ModelFile parse_sdpa(std::string_view text, Context& context) {
  WordLines lines(text, "\"*", ",(){}=", context);
  int columns = 0;
  int count = 0;
  read_list(lines, 1, [&] { columns = lines.whole_number("the number of variables", 1); });
  read_list(lines, 1, [&] { count = lines.whole_number("the number of blocks", 1); });

  std::vector<SdpaBlock> blocks;
  int rows = 0;
  int expressions = 0;
  read_list(lines, count, [&] {
    const int size = lines.whole_number("a block's size", -kLargestDimension);
    if (size == 0) lines.fail("a block has the size 0");
    const bool diagonal = size <= 1;
    const double entries = diagonal ? std::abs(size) : size * (size + 1.0) / 2;
    require_room(entries + rows + expressions, lines.number());
    int& total = diagonal ? rows : expressions;
    blocks.push_back({std::abs(size), diagonal, total});
    total += static_cast<int>(entries);
  });

  ModelFile file;
  Model& model = file.model;
  read_list(lines, columns, [&] { model.c.push_back(lines.coefficient()); });
  model.lower.assign(columns, -kInf);
  model.upper.assign(columns, kInf);
  model.row_lower.assign(rows, 0);
  model.row_upper.assign(rows, kInf);

  std::vector<Triplet> in_rows;
  std::vector<Triplet> in_matrices;
  std::vector<double> constants(expressions, 0);
  Places places;
  while (lines.next()) {
    const int matrix = lines.whole_number("the matrix", 0, columns);
    const SdpaBlock& block = blocks[lines.whole_number("the block", 1, count) - 1];
    const int i = lines.whole_number("the row", 1, block.order) - 1;
    const int j = lines.whole_number("the column", 1, block.order) - 1;
    const double value = lines.coefficient();
    lines.require_end();
    if (block.diagonal && i != j) lines.fail("the entry lies off the diagonal of a diagonal block");
    const int at =
        block.first +
        static_cast<int>(
            block.diagonal ? i : packed_position(block.order, std::max(i, j), std::min(i, j)));
    places.add(block.diagonal ? expressions + at : at, matrix, lines.number());
    if (matrix > 0) {
      if (value != 0) (block.diagonal ? in_rows : in_matrices).push_back({at, matrix - 1, value});
    } else if (block.diagonal) {
      model.row_lower[at] = value;
    } else {
      constants[at] = -value;
    }
  }
  places.refuse_repeats();
  lines.warn_if_cut(file);

  ConeBuilder cones;
  for (const SdpaBlock& block : blocks) {
    if (!block.diagonal) cones.add_matrix(block.order, block.first);
  }
  model.A = from_triplets(rows, columns, in_rows);
  cones.finish(in_matrices, constants, file);
  for (int j = 1; j <= columns; ++j) file.column_names.push_back(numbered("x", j));
  for (int i = 1; i <= rows; ++i) file.row_names.push_back(numbered("r", i));
  if (text.find("\n*INTEGER") != std::string_view::npos) {
    file.warnings.emplace_back("integer columns are read as continuous: integrality is dropped");
  }
  return file;
}

}  // namespace rip2alm
