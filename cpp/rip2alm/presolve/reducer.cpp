#include "rip2alm/presolve/rules.hpp"

namespace rip2alm {
namespace {

constexpr double kMostSweeps = 2000;  // of A: several times what usual models take
constexpr int kAsksPerPoll = 1024;    // a poll reads the clock

}  // namespace

Reducer::Reducer(const Problem& original, const ConeRows& cones, PostsolveStack& stack,
                 Context& context)
    : problem(original, cones, context),
      postsolve(stack),
      context_(context),
      work_limit_(context.work() + kMostSweeps * (original.A.sweep_work() + original.rows())) {}

bool Reducer::proceeds() {
  if (++asked_ == kAsksPerPoll) {
    asked_ = 0;
    context_.poll();
  }
  return farkas.empty() && ray.empty() && context_.work() <= work_limit_;
}

Coefficients Reducer::keep_row(int i, int skip) {
  line_.clear();
  problem.each_in_row(i, [&](int j, double a) {
    if (j != skip) line_.push_back({j, a});
  });
  return postsolve.keep(line_);
}

Coefficients Reducer::keep_column(int j, int skip) {
  line_.clear();
  problem.each_in_column(j, [&](int i, double a) {
    if (i != skip) line_.push_back({i, a});
  });
  return postsolve.keep(line_);
}

}  // namespace rip2alm
