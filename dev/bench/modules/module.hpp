// What the benchmark asks of a solver. Each module is a shared library for one precision, `REAL`;
// `src/module.rs` is the other side of this interface.
#pragma once

#include <cstddef>
#include <cstdint>

using Real = REAL;

struct Task {
  // Column-major blocks, with `below[k]` under `diagonal[k]`. Null means the last task's matrix.
  const Real* diagonal;
  const Real* below;
  const Real* b;
  Real* x;
  double rtol;
  bool warm;
};

struct Work {
  std::uint64_t iterations = 0;
  std::uint64_t block_products = 0;
  // Why there is no answer, if there is none.
  const char* error = nullptr;
};

// A constructor may do what depends on the sizes alone. All else is timed.
struct Solver {
  virtual ~Solver() = default;
  virtual Work run(const Task& task) = 0;
};

#define EXPORT extern "C" __attribute__((visibility("default")))

// The module's solver of that number, or null if it has none. Each module defines this.
EXPORT Solver* bench_create(int variant, int block_size, int blocks);

EXPORT void bench_run(Solver* solver, const Task* task, Work* work) { *work = solver->run(*task); }

EXPORT void bench_destroy(Solver* solver) { delete solver; }
