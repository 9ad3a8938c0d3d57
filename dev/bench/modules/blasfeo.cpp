// Block Cholesky on BLASFEO's panel-major matrices.
#include <blasfeo.h>

#include <algorithm>
#include <vector>

#include "module.hpp"

// BLASFEO spells the precision into each name: FEO(pack_, mat) is blasfeo_pack_dmat.
#if SINGLE
#define FEO(before, after) blasfeo_##before##s##after
#define SYRK_POTRF blasfeo_ssyrk_spotrf_ln
#define PANEL S_PS
#else
#define FEO(before, after) blasfeo_##before##d##after
#define SYRK_POTRF blasfeo_dsyrk_dpotrf_ln
#define PANEL D_PS
#endif

namespace {

using Matrix = FEO(, mat);
using Vector = FEO(, vec);

// Three ways to L_k L_kᵀ = D_k − C_{k−1} C_{k−1}ᵀ and C_k = E_k L_k⁻ᵀ.
enum class Form {
  separate,  // syrk, potrf, trsm
  fused,     // syrk and potrf in one kernel, which can only add its product; trsm
  stacked,   // syrk, then one potrf of the tall [D; E]
};

class Cholesky final : public Solver {
 public:
  Cholesky(Form form, int n, int blocks)
      : form_(form),
        n_(n),
        c_row_(form == Form::stacked ? (n + PANEL - 1) / PANEL * PANEL : 0),
        stages_(blocks) {
    const auto lines = [](std::size_t bytes) { return bytes / sizeof(Line) + 1; };
    const std::size_t l = lines(FEO(memsize_, mat)(c_row_ + n, n)), c = form == Form::stacked ? 0 : l;
    const std::size_t y = lines(FEO(memsize_, vec)(n));
    memory_.resize(l + (l + c + y) * blocks);
    FEO(create_, mat)(n, n, &negated_, memory_.data());
    Line* next = memory_.data() + l;
    for (Stage& stage : stages_) {
      FEO(create_, mat)(c_row_ + n, n, &stage.l, next);
      FEO(create_, mat)(c_row_ + n, n, &stage.c, next + c);
      FEO(create_, vec)(n, &stage.y, next + l + c);
      next += l + c + y;
    }
  }

  Work run(const Task& task) override {
    const int n = n_, last = static_cast<int>(stages_.size()) - 1;
    for (int k = 0; k <= last; ++k) {
      if (task.diagonal) factor(task, k, k == last);
      Stage* const s = &stages_[k];
      FEO(pack_, vec)(n, const_cast<Real*>(task.b) + k * n, 1, &s->y, 0);
      if (k > 0) FEO(, gemv_n)(n, n, -1, &s[-1].c, c_row_, 0, &s[-1].y, 0, 1, &s->y, 0, &s->y, 0);
      FEO(, trsv_lnn)(n, &s->l, 0, 0, &s->y, 0, &s->y, 0);
    }
    for (int k = last; k >= 0; --k) {
      Stage* const s = &stages_[k];
      if (k < last) FEO(, gemv_t)(n, n, -1, &s->c, c_row_, 0, &s[1].y, 0, 1, &s->y, 0, &s->y, 0);
      FEO(, trsv_ltn)(n, &s->l, 0, 0, &s->y, 0, &s->y, 0);
      FEO(unpack_, vec)(n, &s->y, 0, task.x + k * n, 1);
    }
    return {};
  }

 private:
  struct alignas(64) Line {
    char bytes[64];
  };

  // In the stacked form `l` and `c` are one matrix, with C from the first whole panel under L.
  struct Stage {
    Matrix l, c;
    Vector y;
  };

  void factor(const Task& task, int k, bool last) {
    const int n = n_, row = c_row_;
    const std::ptrdiff_t offset = std::ptrdiff_t{k} * n * n;
    Matrix *const l = &stages_[k].l, *const c = &stages_[k].c;
    Matrix* const above = k > 0 ? &stages_[k - 1].c : nullptr;
    FEO(pack_, mat)(n, n, const_cast<Real*>(task.diagonal) + offset, n, l, 0, 0);
    if (!last) FEO(pack_, mat)(n, n, const_cast<Real*>(task.below) + offset, n, c, row, 0);

    if (above && form_ == Form::fused) {
      FEO(, gecpsc)(n, n, -1, above, 0, 0, &negated_, 0, 0);
      SYRK_POTRF(n, n, &negated_, 0, 0, above, 0, 0, l, 0, 0, l, 0, 0);
    } else {
      if (above) FEO(, syrk_ln)(n, n, -1, above, row, 0, above, row, 0, 1, l, 0, 0, l, 0, 0);
      if (form_ == Form::stacked && !last) return FEO(, potrf_l_mn)(row + n, n, l, 0, 0, l, 0, 0);
      FEO(, potrf_l)(n, l, 0, 0, l, 0, 0);
    }
    if (!last) FEO(, trsm_rltn)(n, n, 1, l, 0, 0, c, 0, 0, c, 0, 0);
  }

  Form form_;
  int n_, c_row_;
  Matrix negated_;
  std::vector<Stage> stages_;
  std::vector<Line> memory_;
};

}  // namespace

Solver* bench_create(int variant, int block_size, int blocks) {
  return new Cholesky(static_cast<Form>(variant), block_size, blocks);
}
