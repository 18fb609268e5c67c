#include "rip2alm/conic/attempts.hpp"

namespace rip2alm {
namespace {

constexpr double kFurtherShare = 3;   // times the work of the first attempt, for all others,
constexpr double kFurtherWork = 5e8;  // beside half a second
constexpr double kLopsided = 1e6;     // with less, one factor for a whole cone leaves digits enough
constexpr int kRebalancings = 3;      // each gains the digits of a solve; more find nothing new

}  // namespace

/// The data's own balance is rough, so it goes first only where equilibration is hopeless. A
/// problem that stalls in a reduced form starts afresh as the user wrote it.
Stop Attempts::run(const Point* warm) {
  std::optional<Balance> by_data;
  const auto units = [&](bool balanced) -> const Balance* {
    const Entries& entries = checker_.entries();
    if (balanced && !by_data) by_data.emplace(entries, Vec::Zero(entries.rows().rows), context_);
    return balanced ? &*by_data : nullptr;
  };
  const bool lopsided =
      driver_.settings.scale && warm == nullptr && lopsidedness(checker_.entries()) > kLopsided;
  if (reduces_ && !lopsided && presolve()) return Stop::settled;
  if (attempt(units(lopsided), asked_, warm, std::nullopt)) return stop_;
  allow_further_work();
  if (was_decomposed_ && rebalanced(reached_)) return stop_;
  reduces_ = false;
  if (was_reduced_) {
    if (attempt(units(lopsided), asked_, warm, std::nullopt)) return stop_;
    allow_further_work();
  }
  const Side other_side = other_side_;
  const bool over = rebalanced(reached_) || on_side(units(lopsided), other_side) ||
                    (driver_.settings.scale && again(units(!lopsided), asked_)) ||
                    rebalanced(reached_);
  return over ? stop_ : Stop::stalled;
}

void Attempts::allow_further_work() {
  work_limit_ = (1 + kFurtherShare) * context_.work() + kFurtherWork;
}

bool Attempts::presolve() {
  presolve_.emplace(checker_.entries().form().problem(), checker_.with_equations(), context_);
  if (const ConicStandardForm* reduced = presolve_->reduced()) {
    driver_.stats().rows = reduced->problem().linear.rows() + reduced->problem().G.rows;
    driver_.stats().cols = reduced->problem().G.cols;
    return false;
  }
  const Point found = presolve_->certificates();
  presolve_.reset();
  return (found.u.size() > 0 && checker_.examine_farkas(found)) ||
         (found.x.size() > 0 && checker_.examine_ray(found));
}

/// Cliques suit only the interior start: the other methods need many more steps on them.
bool Attempts::attempt(const Balance* balance, Side side, const Point* warm,
                       std::optional<double> interior_only) {
  const Settings& settings = driver_.settings;
  const bool may_be_interior = settings.automatic_start() || settings.start == Start::interior;
  const Recipe recipe{
      .presolve = reduces_ && presolve_ && balance == nullptr ? &*presolve_ : nullptr,
      .balance = balance,
      .side = side,
      .decompose = reduces_ && may_be_interior,
      .simplify = reduces_,
      .scale = settings.scale};
  const ConicForm form(checker_.entries().form(), recipe, context_);
  was_reduced_ = was_reduced_ || form.is_reduced();
  was_decomposed_ = was_decomposed_ || form.is_decomposed();
  const char* name = form.is_dual() ? "dual" : "primal";
  if (driver_.stats().side.empty()) driver_.stats().side = name;
  other_side_ = form.is_dual() ? Side::primal : Side::dual;
  ConicEvaluator evaluator(form, checker_, driver_);
  stop_ = solve_side(evaluator, warm, interior_only, reached_);
  if (stop_ == Stop::settled) driver_.stats().side = name;
  if (evaluator.near_proof() != Doubt::none) near_proof_ = evaluator.near_proof();
  return stop_ != Stop::stalled || driver_.optimal();
}

/// Within the work that is left.
bool Attempts::again(const Balance* balance, Side side) {
  const double left = work_limit_ - context_.work();
  if (left <= 0) return false;
  const auto interior_only =
      driver_.settings.automatic_start() ? std::optional(left) : std::nullopt;
  bool over = false;
  context_.within(left, [&] { over = attempt(balance, side, nullptr, interior_only); });
  return over;
}

/// The two sides fail on different problems.
bool Attempts::on_side(const Balance* balance, Side other) {
  return asked_ == Side::automatic && driver_.settings.automatic_start() && again(balance, other);
}

/// In the units of the point that was reached, which is usually nearer each time.
bool Attempts::rebalanced(Vec x) {
  if (!driver_.settings.scale) return false;
  for (int round = 1; round <= kRebalancings && x.allFinite() && context_.work() < work_limit_;
       ++round) {
    const Balance by_point(checker_.entries(), x, context_);
    if (again(&by_point, asked_) || (round == kRebalancings && on_side(&by_point, other_side_)))
      return true;
    x = reached_;
  }
  return false;
}

}  // namespace rip2alm
