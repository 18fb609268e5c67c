#include "rip2alm/nlp/differences/sampler.hpp"

namespace rip2alm {
namespace {

constexpr int kSidesteps = 3;    // each is likely to clear the kinks
constexpr double kBlind = 1e-4;  // of a row's slopes: errors this large call for steps of its own
constexpr double kSeenShare = 0.1;  // with larger errors, even the signs of the slopes are in doubt

}  // namespace

std::optional<Vec> Sampler::values(const Vec& x) {
  context_.poll();
  const double f = problem_.f ? problem_.f(x) : 0;
  if (!std::isfinite(f)) return std::nullopt;
  const Vec g = problem_.g ? problem_.g(x) : Vec();
  Vec all(1 + g.size());
  all << f, g;
  return all.allFinite() ? std::optional(all) : std::nullopt;
}

void Sampler::add_group(std::vector<int> rows, const Linearization& at) {
  const bool of_f = rows.front() == 0;
  const Product function = [this, rows, of_f](const Vec& x) -> Vec {
    context_.poll();
    if (of_f) return Vec::Constant(1, problem_.f ? problem_.f(x) : 0);
    const Vec g = problem_.g(x);
    return Vec::NullaryExpr(length(rows), [&](Eigen::Index k) { return g[rows[k] - 1]; });
  };
  const bool exact = of_f ? !problem_.differenced.gradient : !problem_.differenced.jacobian;
  groups_.push_back({rows, exact, {function, box_, at.x, at.value(rows)}});
}

void Sampler::form_groups(const Linearization& at) {
  add_group({0}, at);
  std::vector<int> rows = first_numbers(length(at.value) - 1);
  for (int& row : rows) ++row;
  if (!rows.empty()) add_group(rows, at);
}

/// The steps that suit one constraint may not move another, far larger one, at all.
void Sampler::set_apart_blind_rows(Linearization& at) {
  if (groups_.size() < 2 || groups_.back().exact) return;
  const Vec reach = at.x.cwiseAbs().cwiseMax(1.0).cwiseMin(box_.upper() - box_.lower());
  std::vector<int> blind;
  std::vector<int> seeing;
  for (const int i : groups_.back().rows) {
    const bool lost = at.error.row(i).dot(reach) > kBlind * at.slope.row(i).cwiseAbs().dot(reach);
    (lost ? blind : seeing).push_back(i);
  }
  if (blind.empty() || seeing.empty()) return;
  groups_.pop_back();
  for (const std::vector<int>& rows : {seeing, blind}) {
    add_group(rows, at);
    fill(groups_.back(), at, true, false);
  }
}

/// Returns false at a kink.
bool Sampler::fill(Group& group, Linearization& at, bool calibrate, bool beside) {
  if (group.rows.front() == 0 && !problem_.f) return true;
  Linearization part = group.part_of(at);
  Differences& differences = group.differences;
  calibrate = calibrate || (differences.noisy() && !group.exact);
  const bool central = calibrate && differences.calibrate(part, group.exact);
  if (group.exact) return true;
  const bool sound = central || differences.forward(part, beside);
  at.slope(group.rows, Eigen::all) = part.slope;
  at.error(group.rows, Eigen::all) = part.error;
  return sound;
}

std::optional<Linearization> Sampler::linearize(const Vec& x, const Vec& value, bool calibrate) {
  const Dense zero = Dense::Zero(value.size(), x.size());
  const bool first = groups_.empty();
  Linearization at{x, value, first ? zero : last_slope_, zero};
  if (first) form_groups(at);
  for (int sidestep = 0; sidestep <= kSidesteps; ++sidestep) {
    if (problem_.f && !problem_.differenced.gradient) at.slope.row(0) = problem_.gradient(at.x);
    if (value.size() > 1 && !problem_.differenced.jacobian) {
      const Matrix jacobian = problem_.jacobian(at.x);
      for (int i = 1; i < value.size(); ++i) {
        Vec row = Vec::Zero(x.size());
        jacobian.add_product(Vec::Unit(value.size() - 1, i - 1), row, context_);
        at.slope.row(i) = row;
      }
    }
    if (!at.slope.allFinite()) return std::nullopt;
    Group* kinked = nullptr;
    for (Group& group : groups_) {
      if (!fill(group, at, calibrate && sidestep == 0, sidestep > 0)) kinked = &group;
    }
    if (first && sidestep == 0 && kinked == nullptr) set_apart_blind_rows(at);
    if (kinked == nullptr) break;
    at.x = kinked->differences.clear_of_kink(at.x, ++kinks_);
    const std::optional<Vec> beside = values(at.x);
    if (!beside || sidestep == kSidesteps) return std::nullopt;
    at.value = *beside;
  }
  if (!at.error.allFinite()) return std::nullopt;
  last_slope_ = at.slope;
  return at;
}

bool Sampler::finds_more_noise(const Linearization& at) {
  bool more = false;
  for (Group& group : groups_) more = group.differences.finds_more_noise(group.part_of(at)) || more;
  return more;
}

void Sampler::check_jensen(const Linearization& at, int row, const Vec& other) {
  for (Group& group : groups_) {
    if (std::ranges::count(group.rows, row) > 0) {
      group.differences.check_jensen(group.part_of(at), other);
    }
  }
}

template <class Part>
Dense Sampler::stacked(Part part) const {
  Dense all;
  for (const Group& group : groups_) {
    const Dense own = part(group);
    all.resize(last_slope_.rows(), own.cols());
    all(group.rows, Eigen::all) = own;
  }
  return all;
}

Vec Sampler::noise(const Linearization& at) const {
  return stacked([&](const Group& group) { return group.differences.noise(group.part_of(at)); });
}

Vec Sampler::unit() const {
  return stacked([](const Group& group) { return group.differences.unit(); });
}

Dense Sampler::curvature() const {
  return stacked([](const Group& group) { return group.differences.curvature(); });
}

Dense Sampler::jump() const {
  return stacked([](const Group& group) { return group.differences.jump(); });
}

Vec Sampler::lengths() const {
  Vec least = groups_.front().differences.lengths();
  for (const Group& group : groups_) least = least.cwiseMin(group.differences.lengths());
  return least;
}

bool Sampler::violates_blindly(const Linearization& at) const {
  const Vec seen = (at.slope.cwiseAbs() + curvature() + jump()).rowwise().sum();
  const Vec missed = at.error.rowwise().sum();
  const auto blind = at.value.array() > 0 && !(kSeenShare * seen.array() > missed.array());
  return problem_.differenced.jacobian && blind.tail(seen.size() - 1).any();
}

bool Sampler::noisy() const {
  return std::ranges::any_of(groups_, [](const Group& group) { return group.differences.noisy(); });
}

}  // namespace rip2alm
