// polystair on a CUDA device, for C++17. polystair/gpu.h is the reference.
//
//     polystair::GpuSolver<float, 14> solver(polystair::GpuConfig(64));   // 64 blocks of 14 rows
//     if (solver.solve(matrix, b, x).converged()) ...
//
// MIT OR Apache-2.0.

#ifndef POLYSTAIR_GPU_HPP
#define POLYSTAIR_GPU_HPP

#include "../polystair.hpp"
#include "gpu.h"

namespace polystair {

using GpuResult = polystair_gpu_result;

// What a solver is made for: GpuConfig(64).with_batch(32). The solver's type gives the block size.
struct GpuConfig : polystair_gpu_config {
    constexpr explicit GpuConfig(std::size_t horizon)
        : polystair_gpu_config POLYSTAIR_GPU_CONFIG_INIT(0, horizon) {}

    [[nodiscard]] constexpr GpuConfig with_batch(std::size_t systems) const {
        GpuConfig changed = *this;
        return changed.batch = systems, changed;
    }
    [[nodiscard]] constexpr GpuConfig with_launch(polystair_gpu_launch shape) const {
        GpuConfig changed = *this;
        return changed.launch = shape, changed;
    }
    [[nodiscard]] constexpr GpuConfig with_device(std::uint32_t ordinal) const {
        GpuConfig changed = *this;
        return changed.device = ordinal, changed;
    }
    [[nodiscard]] constexpr GpuConfig with_context(void *cu_context) const {
        GpuConfig changed = *this;
        return changed.context = cu_context, changed;
    }
};

// Where the systems of a batch lie in device memory: by default, one after another.
struct GpuBatch : polystair_gpu_batch {
    constexpr explicit GpuBatch(std::size_t systems = 1)
        : polystair_gpu_batch POLYSTAIR_GPU_BATCH_INIT(systems) {}
};

// A solver for blocks of BlockSize rows, which owns its memory on the device. If the constructor
// fails, status() and last_error() say why, and every call returns that status.
template <class T, std::size_t BlockSize>
class GpuSolver {
    static constexpr bool single = std::is_same_v<T, float>;

    template <class F32, class F64>
    static constexpr auto pick([[maybe_unused]] F32 f32, [[maybe_unused]] F64 f64) {
        if constexpr (single) return f32;
        else return f64;
    }

public:
    using Matrix = typename detail::Abi<T>::Matrix;

    explicit GpuSolver(GpuConfig config, const Method &method = Method()) {
        config.block_size = BlockSize;
        pick(polystair_gpu_create_f32, polystair_gpu_create_f64)(&gpu_, &config, &method, &creation_);
    }
    GpuSolver(const GpuSolver &) = delete;
    GpuSolver &operator=(const GpuSolver &) = delete;
    ~GpuSolver() { polystair_gpu_destroy(gpu_); }

    Status status() const { return creation_.status; }

    // Sets up and solves one system in host memory.
    template <class B, class X>
    Result solve(const Matrix &matrix, const B &b, X &&x, const Options<T> &options = {}) {
        return solve_one(&matrix, b, x, options);
    }

    // Solves for another b, with the matrix of the last set-up.
    template <class B, class X>
    Result solve_again(const B &b, X &&x, const Options<T> &options = {}) {
        return solve_one(nullptr, b, x, options);
    }

    // A batch in host memory, with one matrix for each entry of `results`. Without matrices ({nullptr,
    // 0}), it keeps those of the last set-up.
    template <class B, class X>
    [[nodiscard]] Status solve_batch(Span<const Matrix> matrices, const B &b, X &&x,
                                     Span<GpuResult> results, const Options<T> &options = {}) {
        const bool agree = matrices.data() == nullptr || matrices.size() == results.size();
        const auto in = detail::scalars<const T, BlockSize>(b);
        const auto out = detail::scalars<T, BlockSize>(x);
        if (!gpu_) return refuse(results);
        // With no system the library reads no matrix, and reports the mismatch.
        return pick(polystair_gpu_solve_f32, polystair_gpu_solve_f64)(
            gpu_, matrices.data(), agree ? results.size() : 0, in.data(), in.size(), out.data(),
            out.size(), &options, results.data());
    }

    // Queues a solve of systems in device memory on a CUstream or cudaStream_t. A null `matrix` keeps
    // the last set-up.
    [[nodiscard]] Status enqueue(const Matrix *matrix, Span<const T> b, Span<T> x, void *stream,
                                 const GpuBatch &batch = GpuBatch(), const Options<T> &options = {}) {
        if (!gpu_) return status();
        return pick(polystair_gpu_enqueue_f32, polystair_gpu_enqueue_f64)(
            gpu_, matrix, &batch, b.data(), b.size(), x.data(), x.size(), &options, stream);
    }

    // Waits for the last solve, and gives the result of each of its systems.
    [[nodiscard]] Status wait(Span<GpuResult> results) {
        return gpu_ ? polystair_gpu_wait(gpu_, results.data(), results.size()) : refuse(results);
    }

    // The cause and the place of the last call's error.
    Error last_error() const {
        Error error = creation_;
        if (gpu_) polystair_gpu_last_error(gpu_, &error);
        return error;
    }

private:
    template <class B, class X>
    Result solve_one(const Matrix *matrix, const B &b, X &x, const Options<T> &options) {
        GpuResult result{};
        const Status outcome = solve_batch({matrix, 1}, b, x, {&result, 1}, options);
        return {result.report, outcome};
    }

    Status refuse(Span<GpuResult> results) const {
        for (GpuResult &result : results) result = {status(), POLYSTAIR_NO_BLOCK, {}};
        return status();
    }

    polystair_gpu *gpu_ = nullptr;
    Error creation_{};
};

}  // namespace polystair

#endif  // POLYSTAIR_GPU_HPP
