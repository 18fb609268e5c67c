#include "rip2alm/kkt/framed_rows.hpp"

namespace rip2alm {
namespace {

/// Calls visit(k, j, begin, end) for each run of entries that column j has in cone k.
template <class Visit>
void each_piece(const KktForm& form, Visit visit) {
  const SparseView g = form.G.view();
  for (int j = 0; j < g.cols; ++j) {
    for (Offset begin = g.start[j], end = begin; begin < g.start[j + 1]; begin = end) {
      const int k = form.layout.cone_of(g.index[begin]);
      while (end < g.start[j + 1] && g.index[end] < form.layout.start(k + 1)) ++end;
      visit(k, j, begin, end);
    }
  }
}

struct Piece {
  int column;
  Offset begin, end;
};

}  // namespace

double FramedRows::entries(const KktForm& form) {
  double count = static_cast<double>(form.G.view().nonzeros());
  each_piece(form, [&](int k, int, Offset, Offset) {
    const Cone::Kind kind = form.layout.cones()[k].kind;
    count += kind == Cone::Kind::second_order || kind == Cone::Kind::nonnegative
                 ? 1
                 : form.layout.size(k);
  });
  return count;
}

FramedRows::FramedRows(const KktForm& form) : form_(form), shares_(Vec::Zero(form.G.rows)) {
  for (const Cone& cone : form.layout.cones()) frames_.push_back(make_frame(cone));
  take_values();
}

void FramedRows::take_values() {
  const ConeLayout& layout = form_.layout;
  const Sparse& g = form_.G;
  std::vector<std::vector<Piece>> pieces(layout.count());
  each_piece(form_,
             [&](int k, int j, Offset begin, Offset end) { pieces[k].push_back({j, begin, end}); });
  pieces_ = {};
  first_piece_ = {0};
  rows_ = form_.A_by_row;
  for (int k = 0; k < layout.count(); ++k) {
    for (const Piece& piece : pieces[k]) {
      for (Offset p = piece.begin; p < piece.end; ++p)
        pieces_.push(g.index[p] - layout.start(k), g.value[p]);
      pieces_.close_column();
    }
    first_piece_.push_back(pieces_.cols());
    const bool has_axis = frames_[k]->axis() != nullptr;
    for (int i = 0; i < layout.size(k); ++i) {
      if (i < frames_[k]->mixed()) {
        for (const Piece& piece : pieces[k]) rows_.push(piece.column, 0);
      } else {
        form_.G_by_row.view().each(layout.start(k) + i, [&](int j, double a) { rows_.push(j, a); });
        if (has_axis) rows_.push(rows_.rows, 0);
      }
      rows_.close_column();
    }
    if (has_axis) ++rows_.rows;
  }
}

void FramedRows::move_to(const Vec& v, Context& context) {
  const ConeLayout& layout = form_.layout;
  layout.each(context, [&](int k, Context& own) {
    const int at = layout.start(k);
    frames_[k]->move_to(&v[at], &shares_[at], own);
    fill_mixed_rows(k, own);
    const double* axis = frames_[k]->axis();
    for (int i = frames_[k]->mixed(); axis != nullptr && i < layout.size(k); ++i)
      rows_.value[rows_.start[form_.rows() + at + i + 1] - 1] = -axis[i];
  });
  context.charge(rows_.view().sweep_work() - form_.A_by_row.view().sweep_work());
}

void FramedRows::fill_mixed_rows(int k, Context& context) {
  Frame& frame = *frames_[k];
  const int size = form_.layout.size(k);
  const int width = first_piece_[k + 1] - first_piece_[k];
  double* out = rows_.value.data() + rows_.start[form_.rows() + form_.layout.start(k)];
  const SparseView pieces = pieces_.view();
  Vec given = Vec::Zero(size);
  Vec turned(size);
  if (frame.mixed() < width && form_.layout.cones()[k].kind != Cone::Kind::psd) {
    for (int i = 0; i < frame.mixed(); ++i) {  // by rows of R, since there are few
      given[i] = 1;
      frame.rotate_back(given.data(), turned.data(), context);
      given[i] = 0;
      for (int t = 0; t < width; ++t) *out++ = pieces.dot(first_piece_[k] + t, turned.data());
    }
    return;
  }
  for (int t = 0; t < width; ++t) {
    form_.layout.poll(k, context);
    given.setZero();
    pieces.add_column(first_piece_[k] + t, 1, given.data());
    frame.rotate(given.data(), turned.data(), context);
    for (int i = 0; i < frame.mixed(); ++i) out[Offset{i} * width + t] = turned[i];
  }
}

void FramedRows::rotate(const Vec& d, double* out, Context& context) const {
  for (int k = 0; k < form_.layout.count(); ++k)
    frames_[k]->rotate(&d[form_.layout.start(k)], out + form_.layout.start(k), context);
}

void FramedRows::rotate_back(const double* q, Vec& out, Context& context) const {
  out.resize(form_.G.rows);
  for (int k = 0; k < form_.layout.count(); ++k)
    frames_[k]->rotate_back(q + form_.layout.start(k), &out[form_.layout.start(k)], context);
}

}  // namespace rip2alm
