// polystair through its C ABI, with the defaults of each method.
#include <polystair.h>

#include <vector>

#include "module.hpp"

#if SINGLE
#define TYPED(name) polystair_##name##_f32
#define OPTIONS_INIT POLYSTAIR_OPTIONS_INIT_F32
#else
#define TYPED(name) polystair_##name##_f64
#define OPTIONS_INIT POLYSTAIR_OPTIONS_INIT_F64
#endif

namespace {

class Polystair final : public Solver {
 public:
  // A failure here comes back from the first set-up.
  Polystair(polystair_algorithm algorithm, std::size_t levels, std::size_t n, std::size_t blocks)
      : method_ POLYSTAIR_METHOD_INIT(algorithm), unknowns_(n * blocks) {
    method_.levels = levels;
    matrix_.block_size = n;
    matrix_.blocks = blocks;
    matrix_.diagonal_len = n * unknowns_;
    matrix_.off_diagonal_len = n * (unknowns_ - n);
    matrix_.layout = POLYSTAIR_LAYOUT_COLUMN_MAJOR;
    matrix_.flags = POLYSTAIR_MATRIX_LOWER;
    std::size_t bytes = 0;
    TYPED(workspace_bytes)(n, blocks, &method_, &bytes);
    memory_.resize(bytes);
    TYPED(solver_init)(&solver_, memory_.data(), bytes);
  }

  Work run(const Task& task) override {
    polystair_options options = OPTIONS_INIT;
    options.rtol = task.rtol;
    options.start = task.warm ? POLYSTAIR_START_WARM : POLYSTAIR_START_COLD;
    polystair_report report{};
    polystair_status status = POLYSTAIR_OK;
    // A new matrix is taken to be used once, and is set up only when it comes again.
    if (task.diagonal) {
      matrix_.diagonal = task.diagonal;
      matrix_.off_diagonal = task.below;
      status = TYPED(solver_solve_once)(&solver_, &matrix_, &method_, task.b, unknowns_, task.x, unknowns_, &options,
                                        &report);
    } else {
      if (!set_up_) status = TYPED(solver_setup)(&solver_, &matrix_, &method_);
      if (status == POLYSTAIR_OK) {
        status = TYPED(solver_solve)(&solver_, task.b, unknowns_, task.x, unknowns_, &options, &report);
      }
    }
    set_up_ = !task.diagonal;
    return {report.iterations, report.block_products, status < 0 ? polystair_status_text(status) : nullptr};
  }

 private:
  polystair_method method_;
  std::size_t unknowns_;
  TYPED(matrix) matrix_{};
  polystair_solver solver_{};
  bool set_up_ = false;
  std::vector<unsigned char> memory_;
};

}  // namespace

Solver* bench_create(int variant, int block_size, int blocks) {
  switch (variant) {
    case 0: return new Polystair(POLYSTAIR_CHOLESKY, 1, block_size, blocks);
    case 1: return new Polystair(POLYSTAIR_REDUCED, POLYSTAIR_ALL_LEVELS, block_size, blocks);
    case 2: return new Polystair(POLYSTAIR_REDUCED, 3, block_size, blocks);
    case 3: return new Polystair(POLYSTAIR_REDUCED, 1, block_size, blocks);
    case 4: return new Polystair(POLYSTAIR_PCG, 1, block_size, blocks);
    default: return nullptr;
  }
}

EXPORT const char* bench_simd() { return polystair_simd(); }
