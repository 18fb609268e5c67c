// Which status a run has earned.
#pragma once

#include <cstdint>

#include "rip2alm/check/recorder.hpp"

namespace rip2alm {

/// Why a run, or a phase of it, ended. It claims nothing: `conclude` alone grants a status.
enum class Stop : std::uint8_t { settled, stalled, iteration_limit, time_limit, requested };

inline Stop stop_for(const Interrupted& interrupted) {
  return interrupted.out_of_time ? Stop::time_limit : Stop::requested;
}

/// The result, with the status that the recorder's evidence proves, or else the reason for the
/// stop.
Result conclude(Recorder& recorder, Stop stop);

}  // namespace rip2alm
