#include "rip2alm/run/driver.hpp"

#include <array>
#include <utility>

#include "rip2alm/check/settings.hpp"

namespace rip2alm {
namespace {

constexpr std::array kPhaseNames{"setup",    "relaxed",      "analysis", "first-order",
                                 "interior", "quasi-newton", "alm",      "crossover",
                                 "simplex",  "refinement",   "sifting",  "feasibility",
                                 "ray",      "active-set"};
constexpr double kLongestSilence = 0.25;  // seconds; a monitor is promised a call in every second

const Hooks& no_hooks() {
  static const Hooks none;
  return none;
}

}  // namespace

Driver::Driver(const Settings& its_settings, const Hooks& hooks)
    : Driver(its_settings, hooks,
             std::make_unique<Context>(its_settings.threads, its_settings.time_limit,
                                       [this] { return heartbeat(); })) {}

Driver::Driver(const Settings& its_settings, const Hooks& hooks, std::unique_ptr<Context> own)
    : Recorder(its_settings.tol, *own),
      settings(its_settings),
      hooks_(hooks),
      own_context_(std::move(own)) {
  open_phase(PhaseKind::setup);
}

Driver::Driver(const Settings& its_settings, Driver& outer, Nesting nesting)
    : Recorder(its_settings.tol, outer.context),
      settings(its_settings),
      hooks_(nesting == Nesting::stand_in ? outer.hooks_ : no_hooks()),
      counted_in_(nesting == Nesting::hidden ? nullptr : &outer) {
  open_phase(PhaseKind::setup);
}

Result Driver::run(const std::function<Stop()>& phases, const std::function<void()>& wrap_up) {
  Stop stop = Stop::stalled;
  try {
    if (own_context_) context.uncounted([&] { validate_metric_and_schedule(settings, context); });
    tell_monitor({});
    stop = phases();
  } catch (const Interrupted& interrupted) {
    stop = interrupted.out_of_time ? Stop::time_limit : Stop::requested;
  }
  aim_at(1);
  wrap_up();
  close_phase();
  if (counted_in_ != nullptr) counted_in_->absorb(stats());
  if (!own_context_ && stop >= Stop::time_limit) throw Interrupted{stop == Stop::time_limit};

  if (result_.history.empty()) {
    result_.x_average = best().x;
    result_.y_average = best().y;
  }
  stats().threads = context.threads_used();
  if (stats().threads > 1) stats().serial_share = context.serial_work() / (context.work() + 1);
  return conclude(stop, !own_context_);
}

void Driver::open_phase(PhaseKind kind) {
  stats().phases.emplace_back().kind = kind;
  phase().name = kPhaseNames.at(static_cast<std::size_t>(kind));
}

void Driver::close_phase() {
  const double now = context.seconds();
  phase().seconds = now - std::exchange(phase_began_, now);
  phase().linear = std::exchange(linear_counts, {});
}

void Driver::begin_phase(PhaseKind kind) {
  close_phase();
  open_phase(kind);
  tell_monitor({});
}

void Driver::absorb(const Stats& nested) {
  if (nested.factor.entries > 0) stats().factor = nested.factor;
  for (const Phase& part : nested.phases) {
    phase().iterations += part.iterations;
    phase().newton_steps += part.newton_steps;
    linear_counts.analyses += part.linear.analyses;
    linear_counts.factorizations += part.linear.factorizations;
    linear_counts.pcg_steps += part.linear.pcg_steps;
    linear_counts.repaired_pivots += part.linear.repaired_pivots;
  }
}

bool Driver::may_iterate(Offset more) const {
  using enum PhaseKind;
  for (const Phase& part : result_.stats.phases) {
    if (part.kind == alm || part.kind == interior || part.kind == first_order)
      more += part.iterations;
  }
  return more <= settings.max_all_iter;
}

void Driver::add_step(Step step, const Point& point, const std::function<Vec()>& w) {
  step.k = steps();
  step.seconds = context.seconds();
  result_.history.push_back(step);
  ++phase().iterations;
  const bool same_columns = point.support.empty();  // a wide LP's change from step to step
  if (step.restarted || step.k == 0) {
    sigma_sum_ = step.sigma;
    if (same_columns) context.copy(point.x, result_.x_average);
    result_.y_average = point.y;
  } else {
    sigma_sum_ += step.sigma;
    const double share = step.sigma / sigma_sum_;
    context.over_slices(same_columns ? point.x.size() : 0, [&](auto slice) {
      result_.x_average(slice) += share * (point.x(slice) - result_.x_average(slice));
    });
    result_.y_average += share * (point.y - result_.y_average);
  }
  if (hooks_.on_step && hooks_.on_step(step, point, w)) throw Interrupted{false};
  tell_monitor(step.quality);
}

Step Driver::start_step(const Quality& quality) {
  return {static_cast<int>(phase().iterations),
          0,
          0,
          quality,
          0,
          0,
          0,
          0,
          false,
          false,
          context.seconds()};
}

void Driver::report_iterate(const Point& point, const Quality& quality) {
  Step step = start_step(quality);
  --step.k;
  if (hooks_.on_step && hooks_.on_step(step, point, [&] { return point.x; }))
    throw Interrupted{false};
  tell_monitor(quality);
}

void Driver::report(const Quality& quality) {
  if (hooks_.on_progress) hooks_.on_progress(phase().name, start_step(quality));
  tell_monitor(quality);
}

void Driver::report(const std::function<Quality()>& measure) {
  if (hooks_.on_progress || hooks_.monitor) context.uncounted([&] { report(measure()); });
}

void Driver::announce(const FactorSize& factor) {
  stats().factor = factor;
  tell_monitor({}, factor);
}

void Driver::tell_monitor(const Quality& quality, const FactorSize& factor) {
  if (!hooks_.monitor) return;
  told_at_ = context.seconds();
  if (hooks_.monitor({phase().name, phase().iterations, told_at_, quality, factor}))
    throw Interrupted{false};
}

bool Driver::heartbeat() {
  if (context.seconds() > told_at_ + kLongestSilence) tell_monitor({});
  return hooks_.should_stop && hooks_.should_stop();
}

}  // namespace rip2alm
