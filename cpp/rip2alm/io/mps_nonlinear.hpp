// The sections of an MPS file that hold quadratic terms and cones.
#pragma once

#include <set>

#include "rip2alm/io/cone_builder.hpp"
#include "rip2alm/io/model_builder.hpp"
#include "rip2alm/io/mps_lines.hpp"

namespace rip2alm {

class NonlinearSections {
 public:
  NonlinearSections(MpsLines& line, ModelBuilder& builder) : line_(line), builder_(builder) {}

  /// Each begins a section at its header, and `read_line` takes the lines after it. A matrix is
  /// given whole or as one triangle. It is the Q of ½xᵀQx, but a row's whole matrix is that of
  /// xᵀQx.
  void begin_objective(bool whole);
  /// The terms of a negative row are dropped.
  void begin_row(int row, bool whole);
  void begin_cone();
  void read_line();
  [[nodiscard]] bool in_cone() const { return part_ == Part::cone; }

  void add_cones(ModelFile& file) const;

 private:
  enum class Part : std::uint8_t { objective, row, cone };
  struct ConeSection {
    FileCone kind;
    double alpha;
    Offset line;
    std::vector<int> members;
  };

  [[nodiscard]] int known_column(int field) const;

  MpsLines& line_;
  ModelBuilder& builder_;
  Part part_ = Part::objective;
  bool whole_ = false;
  int row_ = 0;
  std::set<std::pair<int, int>> triangle_;
  std::set<std::string_view> quadratic_rows_;
  std::vector<ConeSection> cones_;
};

}  // namespace rip2alm
