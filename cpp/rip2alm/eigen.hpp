// The entry points, for a program that keeps its matrices in Eigen's types.
#pragma once

#include "rip2alm/linalg/eigen.hpp"
#include "rip2alm/solver.hpp"
