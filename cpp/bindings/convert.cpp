#include "bindings/convert.hpp"

#include <array>

namespace rip2alm::bindings {
namespace {

using py::literals::operator""_a;

std::optional<std::thread::id> exiting_thread;  // guarded by the GIL

std::optional<double> number_or_none(const py::handle& given) {
  return given.is_none() ? std::nullopt : std::optional(given.cast<double>());
}

py::dict to_dict(const Stats& stats) {
  const auto whole = [](double count) { return py::int_(py::float_(count)); };
  py::list phases;
  for (const Phase& p : stats.phases) {
    phases.append(py::make_tuple(p.name, p.iterations, p.newton_steps, p.linear.pcg_steps,
                                 p.linear.factorizations, p.linear.analyses,
                                 p.linear.repaired_pivots, p.seconds));
  }
  return py::dict(
      "side"_a = stats.side, "metric"_a = stats.metric, "phases"_a = phases,
      "threads"_a = stats.threads, "rows"_a = stats.rows, "columns"_a = stats.cols,
      "pricing_passes"_a = stats.pricing_passes, "pricing_seconds"_a = stats.pricing_seconds,
      "largest_working_set"_a = stats.largest_working_set,
      "factor_entries"_a = whole(stats.factor.entries),
      "factor_flops"_a = whole(stats.factor.flops), "factor_bytes"_a = whole(stats.factor.bytes),
      "serial_share"_a = stats.serial_share);
}

py::tuple to_tuple(const Errors& errors) {
  return py::make_tuple(errors.primal, errors.dual, errors.gap);
}

}  // namespace

template <class T>
std::span<const T> Borrowed::keep(const py::handle& array) {
  const auto converted =
      Array<T>::check_(array) ? py::reinterpret_borrow<Array<T>>(array) : array.cast<Array<T>>();
  arrays_.push_back(converted);
  return {converted.data(), static_cast<std::size_t>(converted.size())};
}

Values Borrowed::values(const py::handle& array) { return keep<double>(array); }

/// SciPy's are mostly of 32 bits, and NumPy's cast takes longer than a tiny matrix's checks.
std::span<const Offset> Borrowed::offsets(const py::handle& array) {
  if (!Array<int>::check_(array)) return keep<Offset>(array);
  const auto narrow = keep<int>(array);
  return widened_.emplace_back(narrow.begin(), narrow.end());
}

SparseView Borrowed::matrix(const py::handle& csc) {
  if (csc.is_none()) return {};
  const auto [rows, cols] = csc.attr("shape").cast<std::pair<int, int>>();
  const auto start = offsets(csc.attr("indptr"));
  const auto index = keep<int>(csc.attr("indices"));
  const auto value = keep<double>(csc.attr("data"));
  if (std::ssize(start) != Offset{cols} + 1 ||
      start.back() > std::min(std::ssize(index), std::ssize(value))) {
    throw py::value_error("a sparse matrix's index arrays do not match its shape");
  }
  return {rows, cols, start.data(), index.data(), value.data()};
}

void Borrowed::take_vectors(const py::dict& data, ConicProblem& problem) {
  Problem& p = problem.linear;
  const std::array<std::pair<std::string_view, Values*>, 6> vectors{{{"c", &p.c},
                                                                     {"row_lower", &p.row_lower},
                                                                     {"row_upper", &p.row_upper},
                                                                     {"lower", &p.lower},
                                                                     {"upper", &p.upper},
                                                                     {"h", &problem.h}}};
  arrays_.reserve(arrays_.size() + vectors.size());
  for (const auto& [key, value] : data) {  // a look-up would make a string for each key
    const std::string_view name = PyUnicode_AsUTF8(key.ptr());
    if (name == "offset") p.offset = value.cast<double>();
    if (name == "h" && problem.G.rows == 0) continue;  // an NLP's is a function
    for (const auto& [wanted, place] : vectors) {
      if (name == wanted) *place = values(value);
    }
  }
}

Problem Borrowed::problem(const py::dict& data) {
  ConicProblem p{{matrix(data["A"]), matrix(data["P"]), {}, {}, {}, {}, {}}, {}, {}, {}};
  take_vectors(data, p);
  return p.linear;
}

/// The cones are the rows (kind, order, alpha) of an array.
ConicProblem Borrowed::conic(const py::dict& data) {
  if (!data.contains("G")) return {problem(data), {}, {}, {}};
  const Values table = values(data["cones"]);
  for (std::size_t at = 0; at + 2 < table.size(); at += 3) {
    cones_.push_back(
        {static_cast<Cone::Kind>(table[at]), static_cast<int>(table[at + 1]), table[at + 2]});
  }
  return {problem(data), matrix(data["G"]), values(data["h"]), cones_};
}

Basis to_basis(const py::handle& codes) {
  if (codes.is_none()) return {};
  const auto statuses = [&](int part) {
    const auto array = codes[py::int_(part)].cast<Array<BasisStatus>>();
    return std::vector(array.data(), array.data() + array.size());
  };
  return {statuses(0), statuses(1)};
}

std::unique_ptr<Point> to_point(const py::object& vectors) {
  if (vectors.is_none()) return nullptr;
  const auto vector = [&](const char* name) { return to_vector(vectors[name]); };
  return std::make_unique<Point>(Point{vector("x"), vector("y"), vector("z"), vector("mu"),
                                       to_basis(vectors["basis"]), vector("u")});
}

Vec to_vector(const py::handle& array) { return as_vector(Borrowed().values(array)); }

Sparse to_sparse(const py::handle& csc) {
  Borrowed borrowed;
  const SparseView view = borrowed.matrix(csc);
  Sparse copy(view.rows);
  if (view.cols == 0) return copy;
  copy.start.assign(view.start, view.start + view.cols + 1);
  copy.index.assign(view.index, view.index + view.nonzeros());
  copy.value.assign(view.value, view.value + view.nonzeros());
  return copy;
}

Settings to_settings(const py::dict& given) {
  Settings s;
  s.tol = given["tol"].cast<double>();
  s.time_limit = given["time_limit"].cast<double>();
  s.max_iter = given["max_iter"].cast<int>();
  if (given.contains("max_all_iter")) s.max_all_iter = given["max_all_iter"].cast<Offset>();
  s.threads = given["threads"].cast<int>();
  s.side = choice<Side>(given["side"], {"auto", "dual", "primal"});
  s.start = choice<Start>(given["start"], {"auto", "cold", "first-order", "interior"});
  s.linear_solver = choice<LinearSolver>(given["linear_solver"], {"auto", "pcg", "cholesky"});
  if (py::isinstance<py::str>(given["metric"])) {
    s.metric = choice<Metric>(given["metric"], {"auto", "identity", "AAT"});
  } else {
    s.metric = Metric::matrix;
    s.metric_matrix = to_sparse(given["metric"]);
  }
  s.rho = given["rho"].cast<double>();
  s.tau = number_or_none(given["tau"]);
  const py::handle sigma = given["sigma"];  // the caller's dictionary keeps it alive
  if (PyCallable_Check(sigma.ptr()) != 0) {
    s.sigma_schedule = [sigma](int k) { return with_gil([&] { return sigma(k).cast<double>(); }); };
  } else {
    s.sigma = number_or_none(sigma);
  }
  s.presolve = given["presolve"].cast<bool>();
  s.scale = given["scale"].cast<bool>();
  const py::handle crossover = given["crossover"];
  if (!py::isinstance<py::str>(crossover)) {
    s.crossover = crossover.cast<bool>() ? Crossover::always : Crossover::never;
  }
  return s;
}

py::tuple to_arrays(Sparse matrix) {
  return py::make_tuple(to_array(std::move(matrix.value)), to_array(std::move(matrix.index)),
                        to_array(std::move(matrix.start)));
}

static py::tuple to_tuple(const Step& s) {
  return py::make_tuple(s.k, s.sigma, s.tau, to_tuple(s.quality.errors), s.quality.objective,
                        s.newton_steps, s.pcg_steps, s.test_left, s.test_right, s.at_rounding,
                        s.restarted, s.seconds);
}

const char* name_of(Doubt doubt) {
  constexpr std::array kNames{"",
                              "cancellation",
                              "hidden_term",
                              "nearly_dependent",
                              "near_certificate",
                              "unfinished",
                              "no_vertex",
                              "noise",
                              "kink",
                              "no_last_pass",
                              "runaway",
                              "nearly_infeasible",
                              "nearly_unbounded"};
  return kNames.at(static_cast<std::size_t>(doubt));
}

py::dict to_dict(Result r) {
  constexpr std::array kStatus{"optimal",    "infeasible", "unbounded",       "nonconvex",
                               "inaccurate", "time_limit", "iteration_limit", "stopped"};
  py::list history;
  for (const Step& step : r.history) history.append(to_tuple(step));
  const bool certified = r.certificate.size() > 0;
  Basis& basis = r.point.basis;
  py::object codes = py::none();
  if (!basis.empty())
    codes = py::make_tuple(to_array(std::move(basis.columns)), to_array(std::move(basis.rows)));
  return py::dict(
      "basis"_a = codes, "doubt"_a = name_of(r.doubt),
      "status"_a = kStatus.at(static_cast<std::size_t>(r.status)),
      "x"_a = to_array(std::move(r.point.x)), "y"_a = to_array(std::move(r.point.y)),
      "z"_a = to_array(std::move(r.point.z)), "mu"_a = to_array(std::move(r.point.mu)),
      "u"_a = to_array(std::move(r.point.u)), "objective"_a = r.quality.objective,
      "errors"_a = to_tuple(r.quality.errors),
      "certificate"_a = certified ? py::object(to_array(std::move(r.certificate))) : py::none(),
      "x_average"_a = to_array(std::move(r.x_average)),
      "y_average"_a = to_array(std::move(r.y_average)), "history"_a = history,
      "stats"_a = to_dict(r.stats));
}

bool check_signals() {
  return with_gil([] {
    if (exiting_thread && exiting_thread != std::this_thread::get_id())
      PyErr_SetNone(PyExc_SystemExit);
    if (PyErr_Occurred() != nullptr || PyErr_CheckSignals() != 0) throw py::error_already_set();
    return false;
  });
}

void stop_other_threads() { exiting_thread = std::this_thread::get_id(); }

PythonHooks::PythonHooks(py::object observer) : observer_(std::move(observer)) {
  hooks_.should_stop = [this] { return in_python(check_signals); };
  if (observer_.is_none()) return;
  if (observer_.attr("wants_progress").cast<bool>()) {
    hooks_.monitor = [this](const Progress& p) {
      return in_python([&] {
        if (p.factor.entries > 0)
          observer_.attr("on_factor")(p.factor.entries, p.factor.flops, p.factor.bytes);
        return observer_
            .attr("on_progress")(p.phase, p.iteration, p.seconds, p.quality.objective,
                                 to_tuple(p.quality.errors))
            .cast<bool>();
      });
    };
  }
  if (!observer_.attr("wants_steps").cast<bool>()) return;
  hooks_.on_step = [this](const Step& step, const Point& point, const std::function<Vec()>& w) {
    const auto fetch = [&](const std::string& name) {
      if (name == "w") return to_array(w());
      if (name == "support") return to_array(point.support);
      if (name == "u") return to_array(point.u);
      if (name == "mu") return to_array(point.mu);
      return to_array(name == "x" ? point.x : point.y);
    };
    return in_python([&] {
      const auto alive = std::make_shared<bool>(true);
      const py::cpp_function guarded(
          [&fetch, weak = std::weak_ptr(alive)](const std::string& name) {
            if (weak.expired()) throw py::value_error("the step is over");
            return fetch(name);
          });
      return observer_.attr("on_step")(to_tuple(step), guarded).cast<bool>();
    });
  };
}

py::dict PythonHooks::run(const py::dict& options,
                          const std::function<Result(const Settings&, const Hooks&)>& solve) {
  const Settings settings = to_settings(options);
  py::dict fields = to_dict(without_gil([&] { return solve(settings, hooks_); }));
  fields["interrupt"] = interrupt_;
  return fields;
}

}  // namespace rip2alm::bindings
