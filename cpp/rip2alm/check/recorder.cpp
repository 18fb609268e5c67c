#include "rip2alm/check/recorder.hpp"

#include <utility>

#include "rip2alm/base/memory.hpp"

namespace rip2alm {
namespace {

void copy(const Vec& from, Vec& to, Context& context) {
  if (to.size() != from.size()) to = large_vector(from.size());
  context.over_slices(from.size(), [&](auto slice) { to(slice) = from(slice); });
}

}  // namespace

void Recorder::close_phase() {
  if (result_.stats.phases.empty()) return;
  const double now = context_.seconds();
  phase().seconds = now - std::exchange(phase_began_, now);
  phase().linear = std::exchange(linear_, {});
}

void Recorder::begin_phase(const std::string& name) {
  close_phase();
  result_.stats.phases.emplace_back().name = name;
}

void Recorder::absorb(const Stats& nested) {
  for (const Phase& part : nested.phases) {
    phase().iterations += part.iterations;
    phase().newton_steps += part.newton_steps;
    linear_.analyses += part.linear.analyses;
    linear_.factorizations += part.linear.factorizations;
    linear_.pcg_steps += part.linear.pcg_steps;
    linear_.repaired_pivots += part.linear.repaired_pivots;
  }
}

void Recorder::offer(const Point& point, const Quality& quality) {
  if (!has_point_ || quality.errors.worst() < best_error()) impose(point, quality);
}

void Recorder::impose(const Point& point, const Quality& quality) {
  copy(point.x, result_.point.x, context_);
  result_.point.y = point.y;
  result_.point.z = point.z;
  result_.point.mu = point.mu;
  result_.point.u = point.u;
  result_.point.basis = point.basis;
  result_.point.support = point.support;
  result_.quality = quality;
  has_point_ = true;
}

bool Recorder::add_step(Step step, const Point& point, const std::function<Vec()>& w) {
  step.k = steps();
  step.seconds = context_.seconds();
  result_.history.push_back(step);
  ++phase().iterations;
  const bool same_columns = point.support.empty();  // a wide LP's change from step to step
  if (step.restarted || step.k == 0) {
    sigma_sum_ = step.sigma;
    if (same_columns) copy(point.x, result_.x_average, context_);
    result_.y_average = point.y;
  } else {
    sigma_sum_ += step.sigma;
    context_.over_slices(same_columns ? point.x.size() : 0, [&](auto slice) {
      result_.x_average(slice) +=
          step.sigma / sigma_sum_ * (point.x(slice) - result_.x_average(slice));
    });
    result_.y_average += step.sigma / sigma_sum_ * (point.y - result_.y_average);
  }
  return hooks_.on_step && hooks_.on_step(step, point, w);
}

bool Recorder::may_iterate(Offset more) const {
  for (const Phase& part : result_.stats.phases) {
    if (part.name == "alm" || part.name == "interior" || part.name == "first-order")
      more += part.iterations;
  }
  return more <= settings_.max_all_iter;
}

void Recorder::report_progress(const Quality& quality) {
  if (!wants_progress()) return;
  Step step;
  step.k = static_cast<int>(phase().iterations);
  step.quality = quality;
  step.seconds = context_.seconds();
  hooks_.on_progress(phase().name, step);
}

bool Recorder::report_iterate(const Point& point, const Quality& quality) {
  Step step;
  step.k = static_cast<int>(phase().iterations) - 1;
  step.quality = quality;
  step.seconds = context_.seconds();
  return hooks_.on_step && hooks_.on_step(step, point, [&] { return point.x; });
}

Result Recorder::release() {
  close_phase();
  if (result_.history.empty()) {
    result_.x_average = result_.point.x;
    result_.y_average = result_.point.y;
  }
  result_.stats.threads = context_.threads_used();
  return std::move(result_);
}

}  // namespace rip2alm
