// Wide LPs. Requests and offers cross as dictionaries, so that Python can send them to other ranks.
#include "bindings/convert.hpp"
#include "rip2alm/check/input.hpp"
#include "rip2alm/linalg/fingerprint.hpp"
#include "rip2alm/solver.hpp"
#include "rip2alm/wide/scan.hpp"

namespace rip2alm::bindings {
namespace {

template <class T>
std::vector<T> copied(const py::handle& array) {
  const auto items = array.cast<Array<T>>();
  return {items.data(), items.data() + items.size()};
}

std::vector<char> flags(const py::handle& array) {
  const auto items = copied<std::int8_t>(array);
  return {items.begin(), items.end()};
}

py::dict from_request(const PricingRequest& r) {
  using py::literals::operator""_a;
  return py::dict("y"_a = to_array(r.y), "weight"_a = r.weight,
                  "row_scale"_a = to_array(r.row_scale), "blocks"_a = to_array(r.blocks),
                  "listed"_a = to_array(std::vector<std::int8_t>(r.listed.begin(), r.listed.end())),
                  "held"_a = to_array(r.held), "per_row"_a = r.per_row, "bar"_a = to_array(r.bar),
                  "unit"_a = r.error_scale.unit, "cap"_a = r.error_scale.cap, "census"_a = r.census,
                  "seconds_left"_a = r.seconds_left);
}

PricingRequest to_request(const py::dict& r) {
  return {to_vector(r["y"]),
          r["weight"].cast<double>(),
          to_vector(r["row_scale"]),
          copied<int>(r["blocks"]),
          flags(r["listed"]),
          copied<ColumnId>(r["held"]),
          r["per_row"].cast<int>(),
          to_vector(r["bar"]),
          {r["unit"].cast<double>(), r["cap"].cast<double>()},
          r["census"].cast<bool>(),
          r["seconds_left"].cast<double>()};
}

py::dict from_offer(Offer offer) {
  using py::literals::operator""_a;
  ColumnList& columns = offer.columns;
  return py::dict(
      "value"_a = to_array(std::move(columns.A.value)),
      "index"_a = to_array(std::move(columns.A.index)),
      "start"_a = to_array(std::move(columns.A.start)), "c"_a = to_array(std::move(columns.c)),
      "upper"_a = to_array(std::move(columns.upper)), "ids"_a = to_array(std::move(columns.ids)),
      "margin"_a = to_array(std::move(offer.margin)), "count"_a = offer.violations.count,
      "error"_a = offer.violations.error, "support"_a = offer.violations.support,
      "row_entries"_a = to_array(std::move(offer.census.row_entries)),
      "columns"_a = offer.census.columns, "masking_terms"_a = offer.masking_terms);
}

Offer to_offer(const py::dict& o, int rows) {
  Sparse a(rows);
  a.start = copied<Offset>(o["start"]);
  a.index = copied<int>(o["index"]);
  a.value = copied<double>(o["value"]);
  return {{std::move(a), copied<double>(o["c"]), copied<double>(o["upper"]),
           copied<ColumnId>(o["ids"])},
          to_vector(o["margin"]),
          {o["count"].cast<Offset>(), o["error"].cast<double>(), o["support"].cast<double>()},
          {to_vector(o["row_entries"]), o["columns"].cast<double>()},
          o["masking_terms"].cast<double>()};
}

/// Empties the list, so that no column is held three times.
Offer joined(py::list& offers, int rows) {
  Offer all = to_offer(offers.attr("pop")(0), rows);
  while (!offers.empty()) {
    const Offer next = to_offer(offers.attr("pop")(0), rows);
    append(all.columns, next.columns);
    all.add_totals(next);
  }
  return all;
}

ColumnBlock borrow(Borrowed& borrowed, const py::object& columns) {
  const py::object upper = columns.attr("upper");
  return {borrowed.matrix(columns.attr("A")), borrowed.values(columns.attr("c")),
          upper.is_none() ? Values() : borrowed.values(upper)};
}

class PythonScan {
 public:
  PythonScan(const py::dict& request, double sense, const py::object& share)
      : request_(to_request(request)),
        scan_(request_, sense, share.is_none() ? Vec() : to_vector(share)) {}

  /// A block is checked at its first visit, and after that only compared with its fingerprint.
  py::tuple add_listed(int block, const py::object& columns, const py::object& seen) {
    Borrowed borrowed;
    const ColumnBlock given = borrow(borrowed, columns);
    const bool first = seen.is_none();
    const auto expected = first ? 0 : seen.cast<std::uint64_t>();
    std::uint64_t found = 0;
    std::vector<int> taken;
    without_gil([&] {
      if (first) validate(given, rows());
      found = fingerprint(given.A, given.c, given.upper);
      if (first || found == expected) taken = scan_.add_listed(block, given);
    });
    return py::make_tuple(found, to_array(std::move(taken)));
  }

  void add_found(int block, const py::object& columns, const py::object& positions) {
    Borrowed borrowed;
    const ColumnBlock given = borrow(borrowed, columns);
    validate(given, rows());
    scan_.add_found(block, given, copied<int>(positions));
  }

  void absorb(const py::dict& offer) { scan_.absorb(to_offer(offer, rows())); }
  py::dict finish() { return from_offer(scan_.finish()); }

 private:
  [[nodiscard]] int rows() const { return length(request_.y); }

  PricingRequest request_;
  Scan scan_;
};

/// `price(request)` returns a list of offers, or None if time ran out.
py::dict solve_wide(const py::dict& data, const py::function& price, const py::dict& options,
                    const py::object& warm_y, const py::object& observer) {
  Borrowed borrowed;
  PythonHooks hooks(observer);
  const auto pass = [&](const PricingRequest& request) {
    return hooks.in_python([&] {
      const py::object answer = price(from_request(request));
      if (answer.is_none()) throw Interrupted{true};
      py::list offers = answer;
      return joined(offers, length(request.y));
    });
  };
  const WideProblem problem{borrowed.values(data["row_lower"]), borrowed.values(data["row_upper"]),
                            data["offset"].cast<double>(), flags(data["listed"]), pass};
  const Vec y = warm_y.is_none() ? Vec::Zero(problem.rows()) : to_vector(warm_y);
  std::vector<ColumnId> support;
  py::dict fields = hooks.run(options, [&](const Settings& settings, const Hooks& its_hooks) {
    Result result = rip2alm::solve(problem, settings, &y, its_hooks);
    support = std::move(result.point.support);
    return result;
  });
  fields["support"] = to_array(std::move(support));
  return fields;
}

}  // namespace

void bind_wide(py::module_& module) {
  py::class_<PythonScan>(module, "Scan")
      .def(py::init<const py::dict&, double, const py::object&>())
      .def("add_listed", &PythonScan::add_listed)
      .def("add_found", &PythonScan::add_found)
      .def("absorb", &PythonScan::absorb)
      .def("finish", &PythonScan::finish);
  module.def("solve_wide", &solve_wide);
  module.attr("POSITION_BITS") = kPositionBits;
}

}  // namespace rip2alm::bindings
