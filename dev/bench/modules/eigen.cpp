// Block Cholesky and stair PCG on Eigen's fixed-size matrices, for the block size `BLOCK_SIZE`.

// GCC 12 takes the undefined vectors in its own AVX-512 intrinsics for mistakes.
#if defined(__AVX512F__) && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <vector>

#include "module.hpp"

namespace {

constexpr int n = BLOCK_SIZE;
using Block = Eigen::Matrix<Real, n, n>;
using Piece = Eigen::Matrix<Real, n, 1>;
using Vector = Eigen::Matrix<Real, Eigen::Dynamic, 1>;

Eigen::Map<const Block> block(const Real* blocks, int k) {
  return Eigen::Map<const Block>(blocks + std::ptrdiff_t{k} * n * n);
}

Eigen::Map<Piece> piece(Real* vector, int k) { return Eigen::Map<Piece>(vector + k * n); }

// Which of Eigen's two products is faster depends on the size: the blocked kernels that `*` picks
// from 8 rows up, or the inlined loops.
template <bool inlined, class Left, class Right>
auto times(const Left& left, const Right& right) {
  if constexpr (inlined) {
    return left.lazyProduct(right);
  } else {
    return left * right;
  }
}

enum class Update { blocked, triangular, inlined };

// L_k L_kᵀ = D_k − C_{k−1} C_{k−1}ᵀ and C_k = E_k L_k⁻ᵀ, with the forward sweep in the same pass.
template <Update update>
class Cholesky final : public Solver {
 public:
  explicit Cholesky(int blocks) : stages_(blocks) {}

  Work run(const Task& task) override {
    const int last = static_cast<int>(stages_.size()) - 1;
    for (int k = 0; k <= last; ++k) {
      if (task.diagonal && !factor(task, k)) return {0, 0, "not positive definite"};
      Piece y = Eigen::Map<const Piece>(task.b + k * n);
      if (k > 0) y.noalias() -= times<inlined>(stages_[k - 1].c, piece(task.x, k - 1));
      lower(k).solveInPlace(y);
      piece(task.x, k) = y;
    }
    for (int k = last; k >= 0; --k) {
      Piece y = piece(task.x, k);
      if (k < last) y.noalias() -= times<inlined>(stages_[k].c.transpose(), piece(task.x, k + 1));
      lower(k).transpose().solveInPlace(y);
      piece(task.x, k) = y;
    }
    return {};
  }

 private:
  static constexpr bool inlined = update == Update::inlined;

  struct Stage {
    Block l, c;
  };

  auto lower(int k) { return stages_[k].l.template triangularView<Eigen::Lower>(); }

  bool factor(const Task& task, int k) {
    auto& [l, c] = stages_[k];
    l = block(task.diagonal, k);
    if (k > 0) {
      const Block& above = stages_[k - 1].c;
      if constexpr (update == Update::triangular) {
        l.template selfadjointView<Eigen::Lower>().rankUpdate(above, Real{-1});
      } else {
        l.noalias() -= times<inlined>(above, above.transpose());
      }
    }
    if (Eigen::LLT<Eigen::Ref<Block>>(l).info() != Eigen::Success) return false;
    if (k + 1 == static_cast<int>(stages_.size())) return true;
    if constexpr (inlined) {
      for (int j = 0; j < n; ++j) {
        Piece column = block(task.below, k).col(j);
        for (int i = 0; i < j; ++i) column -= c.col(i) * l(j, i);
        c.col(j) = column * (1 / l(j, j));
      }
    } else {
      c = block(task.below, k);
      lower(k).transpose().template solveInPlace<Eigen::OnTheRight>(c);
    }
    return true;
  }

  std::vector<Stage> stages_;
};

// Textbook conjugate gradients with the symmetric stair G = D⁻¹ − D⁻¹ (A − D) D⁻¹. As is usual, it
// trusts the recurrence's residual, and it reads A where the caller keeps it.
template <bool inlined>
class StairPcg final : public Solver {
 public:
  explicit StairPcg(int blocks)
      : blocks_(blocks), g_diagonal_(blocks), g_below_(blocks), r_(n * blocks), p_(r_.size()), w_(r_.size()) {}

  Work run(const Task& task) override {
    if (task.diagonal) prepare(task);
    const Eigen::Map<const Vector> b(task.b, r_.size());
    Eigen::Map<Vector> x(task.x, r_.size());
    Work work;
    if (task.warm) {
      apply(diagonal_, below_, task.x, work);
      r_ = b - w_;
    } else {
      x.setZero();
      r_ = b;
    }
    const Real goal = static_cast<Real>(task.rtol * task.rtol) * b.squaredNorm();
    const std::uint64_t limit = 1000 + 10 * r_.size();
    for (Real rho = 0; r_.squaredNorm() > goal && work.iterations < limit; ++work.iterations) {
      apply(g_diagonal_[0].data(), g_below_[0].data(), r_.data(), work);
      const Real next = r_.dot(w_);
      if (work.iterations == 0) {
        p_ = w_;
      } else {
        p_ = w_ + (next / rho) * p_;
      }
      rho = next;
      apply(diagonal_, below_, p_.data(), work);
      const Real alpha = rho / p_.dot(w_);
      x += alpha * p_;
      r_ -= alpha * w_;
    }
    return work;
  }

 private:
  void prepare(const Task& task) {
    diagonal_ = task.diagonal;
    below_ = task.below;
    for (int k = 0; k < blocks_; ++k) {
      g_diagonal_[k].setIdentity();
      Eigen::LLT<Block>(block(diagonal_, k)).solveInPlace(g_diagonal_[k]);
      if (k == 0) continue;
      const Block scaled = -(block(below_, k - 1) * g_diagonal_[k - 1]);
      g_below_[k - 1].noalias() = g_diagonal_[k] * scaled;
    }
  }

  // w = M v, for the symmetric block tridiagonal M with these blocks.
  void apply(const Real* diagonal, const Real* below, Real* v, Work& work) {
    for (int k = 0; k < blocks_; ++k) {
      Piece sum = times<inlined>(block(diagonal, k), piece(v, k));
      if (k > 0) sum.noalias() += times<inlined>(block(below, k - 1), piece(v, k - 1));
      if (k + 1 < blocks_) {
        const auto under = block(below, k);
        sum.noalias() += times<inlined>(under.transpose(), piece(v, k + 1));
      }
      piece(w_.data(), k) = sum;
    }
    work.block_products += 3 * blocks_ - 2;
  }

  int blocks_;
  const Real* diagonal_ = nullptr;
  const Real* below_ = nullptr;
  std::vector<Block> g_diagonal_, g_below_;
  Vector r_, p_, w_;
};

}  // namespace

Solver* bench_create(int variant, int, int blocks) {
  switch (variant) {
    case 0: return new Cholesky<Update::blocked>(blocks);
    case 1: return new Cholesky<Update::triangular>(blocks);
    case 2: return new Cholesky<Update::inlined>(blocks);
    case 3: return new StairPcg<false>(blocks);
    case 4: return new StairPcg<true>(blocks);
    default: return nullptr;
  }
}
