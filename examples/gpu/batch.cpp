// A batch that is already on the device, as a trajectory optimiser leaves it: negated strips in
// GATO's layout, and vectors with a block of padding at each end. It is solved on the caller's
// stream. With the CUDA runtime, pass cudaMalloc's pointers and a cudaStream_t, and no context.

#include <cuda.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <polystair/gpu.hpp>
#include <vector>

constexpr std::size_t n = 4, N = 32, systems = 3, padded = (N + 2) * n;

static void require(CUresult result) {
    if (result == CUDA_SUCCESS) return;
    std::fprintf(stderr, "CUDA error %d\n", static_cast<int>(result));
    std::exit(2);
}

static float *upload(const std::vector<float> &values) {
    CUdeviceptr address;
    require(cuMemAlloc(&address, values.size() * sizeof(float)));
    require(cuMemcpyHtoD(address, values.data(), values.size() * sizeof(float)));
    return reinterpret_cast<float *>(address);
}

static int solve(CUcontext context, CUstream stream) {
    // Chains of springs, each stiffer than the last, and loads that move every mass by 1.
    std::vector<float> strips(systems * N * 3 * n * n), loads(systems * padded);
    for (std::size_t row = 0; row < systems * N * n; row++) {
        const std::size_t system = row / (N * n), k = row / n % N, i = row % n;
        const float stiffness = static_cast<float>(1 + 10 * system);
        float *strip_row = &strips[3 * n * row];
        strip_row[i] = strip_row[2 * n + i] = stiffness;
        strip_row[n + i] = -1 - 2 * stiffness;
        loads[system * padded + (k + 1) * n + i] = k == 0 || k == N - 1 ? -1 - stiffness : -1;
    }
    const float *a = upload(strips), *b = upload(loads);
    float *x = upload(std::vector<float>(loads.size()));
    require(cuCtxSynchronize());

    polystair::GpuSolver<float, n> solver(polystair::GpuConfig(N).with_batch(systems).with_context(context));
    const polystair_matrix_f32 matrix{n, N, a, strips.size(), nullptr, 0, POLYSTAIR_LAYOUT_GATO, 0, 0, 0, 0};
    polystair::GpuBatch batch(systems);
    batch.vector_stride = padded;
    const std::size_t len = loads.size() - n;

    polystair::GpuResult results[systems];
    polystair::Status status = solver.enqueue(&matrix, {b + n, len}, {x + n, len}, stream, batch);
    // Kernels that use x may be queued on the stream here.
    if (status == POLYSTAIR_OK) status = solver.wait({results, systems});
    if (status < 0) return std::fprintf(stderr, "%s\n", solver.last_error().message), 2;

    std::vector<float> moved(loads.size());
    require(cuMemcpyDtoH(moved.data(), reinterpret_cast<CUdeviceptr>(x), moved.size() * sizeof(float)));
    bool right = status == POLYSTAIR_OK;
    for (std::size_t system = 0; system < systems; system++) {
        const float middle = moved[system * padded + padded / 2];
        std::printf("system %zu: %s after %zu iterations, x = %.3f\n", system,
                    polystair_status_text(results[system].status), results[system].report.iterations, middle);
        right = right && std::fabs(middle - 1) < 0.01f;
    }
    return right ? 0 : 1;
}

int main() {
    CUdevice device;
    CUcontext context;
    CUstream stream;
    require(cuInit(0));
    require(cuDeviceGet(&device, 0));
    require(cuDevicePrimaryCtxRetain(&context, device));
    require(cuCtxSetCurrent(context));
    require(cuStreamCreate(&stream, CU_STREAM_NON_BLOCKING));
    const int status = solve(context, stream);
    // This frees the stream and the arrays too.
    require(cuDevicePrimaryCtxRelease(device));
    return status;
}
