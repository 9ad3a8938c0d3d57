// LAPACK's banded Cholesky solver, on one thread of OpenBLAS.
#include <algorithm>
#include <vector>

#include "module.hpp"

// `pbsv` factors and solves, and `pbtrs` solves again. Fortran passes a string's length last.
template <class T>
using Banded = void(const char* triangle, const int* size, const int* bandwidth, const int* columns,
                    T* band, const int* band_rows, T* b, const int* b_rows, int* info, std::size_t);

extern "C" {
Banded<double> dpbsv_, dpbtrs_;
Banded<float> spbsv_, spbtrs_;
void openblas_set_num_threads(int);
}

namespace {

[[maybe_unused]] auto routine(double, bool factor) { return factor ? dpbsv_ : dpbtrs_; }
[[maybe_unused]] auto routine(float, bool factor) { return factor ? spbsv_ : spbtrs_; }

class Band final : public Solver {
 public:
  Band(int n, int blocks) : n_(n), size_(n * blocks), band_(std::size_t{2} * n * size_) {
    openblas_set_num_threads(1);
  }

  Work run(const Task& task) override {
    if (task.diagonal) pack(task);
    std::copy_n(task.b, size_, task.x);
    const int rows = 2 * n_, bandwidth = rows - 1, one = 1;
    int info = 0;
    const auto solve = routine(Real{}, task.diagonal);
    solve("L", &size_, &bandwidth, &one, band_.data(), &rows, task.x, &size_, &info, 1);
    return {0, 0, info == 0 ? nullptr : "not positive definite"};
  }

 private:
  // A column of the band starts at the diagonal: the rest of D's column, E's column, then zeros.
  void pack(const Task& task) {
    for (std::ptrdiff_t start = 0; start < size_; start += n_) {
      for (int j = 0; j < n_; ++j) {
        const std::ptrdiff_t source = (start + j) * n_;
        Real* const column = band_.data() + 2 * source;
        Real* next = std::copy_n(task.diagonal + source + j, n_ - j, column);
        if (start + n_ < size_) next = std::copy_n(task.below + source, n_, next);
        std::fill(next, column + 2 * n_, Real{0});
      }
    }
  }

  int n_, size_;
  std::vector<Real> band_;
};

}  // namespace

Solver* bench_create(int, int block_size, int blocks) { return new Band(block_size, blocks); }
