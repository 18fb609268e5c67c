// Batches and derivatives. Vectors come and go as matrices with a row for each member.
#include <mutex>

#include "bindings/convert.hpp"
#include "rip2alm/solver.hpp"

namespace rip2alm::bindings {
namespace {

using py::literals::operator""_a;

Hooks asking_for_signals() {
  Hooks hooks;
  hooks.should_stop = check_signals;
  return hooks;
}

/// A row of zeros stands for an empty vector.
template <class T, class Get>
Array<T> rows_of(int count, int width, Get get) {
  Array<T> rows({count, width});
  std::fill_n(rows.mutable_data(), rows.size(), T{0});
  for (int k = 0; k < count; ++k) {
    const auto& row = get(k);
    std::copy_n(row.data(), row.size(), rows.mutable_data() + Offset{k} * width);
  }
  return rows;
}

struct Widths {
  explicit Widths(const ConicProblem& p) : x(p.linear.cols()), y(p.linear.rows()), u(p.G.rows) {}
  int x, y, u;
};

template <class Get>
py::dict to_rows(int count, Widths widths, Get point) {
  const auto part = [&](Vec Point::* vector, int width) {
    return rows_of<double>(count, width, [&](int k) -> const Vec& { return point(k).*vector; });
  };
  return py::dict("x"_a = part(&Point::x, widths.x), "y"_a = part(&Point::y, widths.y),
                  "z"_a = part(&Point::z, widths.x), "u"_a = part(&Point::u, widths.u));
}

template <class Get>
py::dict linearisations(int count, Widths widths, Get at) {
  py::dict rows = to_rows(count, widths, [&](int k) -> const Point& { return at(k).point; });
  const auto sides = [&](Sides ActiveSet::* part, int width) {
    return rows_of<signed char>(count, width,
                                [&](int k) -> const Sides& { return at(k).active.*part; });
  };
  rows["column_sides"] = sides(&ActiveSet::variables, widths.x);
  rows["row_sides"] = sides(&ActiveSet::rows, widths.y);
  return rows;
}

std::vector<Point> from_rows(const py::dict& rows, int count, Widths widths) {
  std::vector<Point> points(count);
  Borrowed borrowed;
  const auto part = [&](const char* name, Vec Point::* vector, int width) {
    const Values all = borrowed.values(rows[name]);
    if (std::ssize(all) != Offset{count} * width)
      throw py::value_error("a vector has a wrong size");
    for (int k = 0; k < count; ++k)
      points[k].*vector = as_vector(all.subspan(Offset{k} * width, width));
  };
  part("x", &Point::x, widths.x);
  part("y", &Point::y, widths.y);
  part("z", &Point::z, widths.x);
  part("u", &Point::u, widths.u);
  return points;
}

/// `members` has the values that differ, by their keywords.
Batch to_batch(Borrowed& borrowed, const py::dict& common, const py::dict& members, int size) {
  Batch batch{borrowed.conic(common), size};
  const std::initializer_list<std::pair<const char*, Values*>> arrays{
      {"c", &batch.c},
      {"row_lower", &batch.row_lower},
      {"row_upper", &batch.row_upper},
      {"lower", &batch.lower},
      {"upper", &batch.upper},
      {"h", &batch.h},
      {"P", &batch.P},
      {"A", &batch.A},
      {"G", &batch.G}};
  for (const auto& [name, values] : arrays) {
    if (members.contains(name)) *values = borrowed.values(members[name]);
  }
  return batch;
}

/// Returns the arrays over the members, and a list of their results.
py::tuple solve_members(const py::dict& common, const py::dict& members, int size,
                        const py::dict& options) {
  Borrowed borrowed;
  const Batch batch = to_batch(borrowed, common, members, size);
  const Settings settings = to_settings(options);
  std::vector<Result> results = without_gil(
      [&] { return solve_batch(batch, settings, asking_for_signals(), batch.P.empty()); });
  py::dict rows =
      to_rows(size, Widths(batch.common), [&](int k) -> const Point& { return results[k].point; });
  Array<double> objective(size);
  Array<bool> success(size);
  py::list outcomes;
  for (int k = 0; k < size; ++k) {
    objective.mutable_at(k) = results[k].quality.objective;
    success.mutable_at(k) = results[k].status == Status::optimal;
    outcomes.append(py::cast(std::move(results[k])));
  }
  rows["objective"] = objective;
  rows["success"] = success;
  return py::make_tuple(rows, outcomes);
}

py::tuple solve_linearised(const py::dict& common, const py::dict& members, int size,
                           const py::dict& solved, const py::dict& rows, int threads) {
  Borrowed borrowed;
  const Batch batch = to_batch(borrowed, common, members, size);
  const Widths widths(batch.common);
  const std::vector<Point> points = from_rows(solved, size, widths);
  const std::vector<Point> sides = from_rows(rows, size, widths);
  const auto success = solved["success"].cast<Array<bool>>();
  std::vector<const Point*> solutions(size);
  for (int k = 0; k < size; ++k) solutions[k] = success.at(k) ? &points[k] : nullptr;
  const auto found = without_gil(
      [&] { return solve_derivatives(batch, solutions, sides, threads, asking_for_signals()); });
  return py::make_tuple(
      linearisations(size, widths, [&](int k) -> const Linearisation& { return found[k].first; }),
      to_rows(size, widths, [&](int k) -> const Point& { return found[k].second; }));
}

/// Like a batch of one member.
class KeptDerivative {
 public:
  KeptDerivative(const py::dict& data, const py::dict& solution) : widths_(Borrowed().conic(data)) {
    Borrowed borrowed;
    const ConicProblem problem = borrowed.conic(data);
    const Point point = from_rows(solution, 1, widths_).front();
    derivative_ = without_gil(
        [&] { return std::make_unique<Derivative>(problem, point, asking_for_signals()); });
  }

  [[nodiscard]] py::dict at() const {
    return linearisations(1, widths_,
                          [&](int) -> const Linearisation& { return derivative_->at(); });
  }

  py::dict solve_linearised(const py::dict& rows) {
    const Point side = from_rows(rows, 1, widths_).front();
    const Point found = without_gil([&] {
      const std::scoped_lock alone(busy_);
      return derivative_->solve(side, asking_for_signals());
    });
    return to_rows(1, widths_, [&](int) -> const Point& { return found; });
  }

 private:
  Widths widths_;
  std::unique_ptr<Derivative> derivative_;
  std::mutex busy_;
};

}  // namespace

void bind_derivatives(py::module_& module) {
  module.def("solve_batch", &solve_members);
  module.def("solve_linearised", &solve_linearised);
  py::class_<KeptDerivative>(module, "Derivative")
      .def(py::init<const py::dict&, const py::dict&>())
      .def("at", &KeptDerivative::at)
      .def("solve_linearised", &KeptDerivative::solve_linearised);
}

}  // namespace rip2alm::bindings
