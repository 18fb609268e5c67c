// Giving up and taking the GIL in a way that survives the interpreter's exit.
//
// Before Python 3.14, a daemon thread that wants the GIL during the exit is ended by pthread_exit,
// whose unwinding through C++ frames aborts the process. Such a thread sleeps instead, as it does
// from 3.14 on. libc++ cannot catch glibc's unwinding at all, so this is only the last resort:
// _blas.py first asks such threads to leave the core, and waits for them.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <thread>

namespace rip2alm::bindings {

[[noreturn]] inline void sleep_for_ever() {
  for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
}

/// Every exception of ours is a std::exception, so any other is the unwinding of pthread_exit.
template <class Call>
auto unless_exiting(Call call) {
  try {
    return call();
  } catch (const std::exception&) {
    throw;
  } catch (...) {
    sleep_for_ever();
  }
}

template <class Call>
auto with_gil(Call call) {
  const struct Held {
    PyGILState_STATE state = unless_exiting(PyGILState_Ensure);
    ~Held() { PyGILState_Release(state); }
  } held{};
  return unless_exiting(call);
}

template <class Call>
auto without_gil(Call call) {
  const struct Released {
    PyThreadState* state = PyEval_SaveThread();
    ~Released() {
      try {
        PyEval_RestoreThread(state);
      } catch (...) {
        sleep_for_ever();
      }
    }
  } released{};
  return call();
}

}  // namespace rip2alm::bindings
