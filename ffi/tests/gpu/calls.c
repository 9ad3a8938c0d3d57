// The GPU's functions, used well and badly.

#include <cuda.h>
#include <polystair/gpu.h>

#include "../system.h"

enum { n = 3, N = 7, ROWS = n * N, AREA = n * n, BATCH = 3 };

static struct system systems[BATCH];
static F(matrix) matrices[BATCH];
static real b[BATCH * ROWS], x[BATCH * ROWS];
static polystair_gpu_result results[BATCH];

static polystair_gpu *create(int32_t launch, const polystair_method *method) {
    polystair_gpu_config config = POLYSTAIR_GPU_CONFIG_INIT(n, N);
    polystair_gpu *gpu;
    config.batch = BATCH, config.launch = launch;
    CHECK_STATUS(F(gpu_create)(&gpu, &config, method, NULL), POLYSTAIR_OK);
    return gpu;
}

static polystair_status solve_all(polystair_gpu *gpu, const F(matrix) *given,
                                  const polystair_options *options) {
    memset(x, 0, sizeof x);
    return F(gpu_solve)(gpu, given, BATCH, b, COUNT(b), x, COUNT(x), options, results);
}

static void check_solved(size_t k) {
    CHECK_STATUS(results[k].status, POLYSTAIR_OK);
    CHECK(is_solution(&systems[k], x + k * ROWS));
    CHECK(results[k].report.relative_residual <= DEFAULT_RTOL && results[k].report.block_products > 0);
}

static void each_system_has_its_own_result(int32_t launch, polystair_algorithm algorithm) {
    const polystair_method method = POLYSTAIR_METHOD_INIT(algorithm);
    polystair_gpu *gpu = create(launch, &method);
    CHECK_STATUS(solve_all(gpu, NULL, NULL), POLYSTAIR_ERROR_NOT_SET_UP);
    CHECK_STATUS(solve_all(gpu, matrices, NULL), POLYSTAIR_OK);
    CHECK_STATUS(solve_all(gpu, NULL, NULL), POLYSTAIR_OK);
    for (size_t k = 0; k < BATCH; k++) check_solved(k);

    systems[1].diagonal[4 * AREA] *= -1;
    CHECK_STATUS(solve_all(gpu, matrices, NULL), POLYSTAIR_ERROR_NOT_POSITIVE_DEFINITE);
    systems[1].diagonal[4 * AREA] *= -1;
    check_solved(0), check_solved(2);
    CHECK(results[1].status < 0 && results[1].block == 4 && x[ROWS] == 0);
    polystair_error error;
    CHECK_STATUS(polystair_gpu_last_error(gpu, &error), POLYSTAIR_ERROR_NOT_POSITIVE_DEFINITE);
    CHECK(error.block == 4 && strstr(error.message, "block 4"));
    polystair_gpu_destroy(gpu);
}

static void a_bad_config_leaves_no_solver(void) {
    const polystair_gpu_config good = POLYSTAIR_GPU_CONFIG_INIT(n, N);
    polystair_gpu_config bad[] = {good, good, good, good, good};
    bad[0].struct_size = 1, bad[1].blocks = 0, bad[2].launch = 3, bad[3].device = 99;
    bad[4].batch = 1000000000;
    const polystair_status expected[] = {
        POLYSTAIR_ERROR_STRUCT_SIZE, POLYSTAIR_ERROR_INVALID_PARAMETER, POLYSTAIR_ERROR_INVALID_ENUM,
        POLYSTAIR_ERROR_NO_DEVICE, POLYSTAIR_ERROR_OUT_OF_DEVICE_MEMORY};
    for (size_t k = 0; k < COUNT(bad); k++) {
        polystair_error error;
        polystair_gpu *gpu = (polystair_gpu *)&error;
        CHECK_STATUS(F(gpu_create)(&gpu, &bad[k], NULL, &error), expected[k]);
        CHECK(gpu == NULL && error.status == expected[k] && error.message[0]);
        CHECK_STATUS(solve_all(gpu, matrices, NULL), POLYSTAIR_ERROR_NULL_POINTER);
        polystair_gpu_destroy(gpu);
    }
    CHECK_STATUS(F(gpu_create)(NULL, &good, NULL, NULL), POLYSTAIR_ERROR_NULL_POINTER);
}

static int never_stop(const polystair_progress *progress, void *context) {
    return progress == NULL && context == NULL;
}

static void a_bad_call_changes_no_x_and_forgets_the_set_up(void) {
    polystair_gpu *gpu = create(POLYSTAIR_GPU_LAUNCH_AUTO, NULL);
    polystair_options options = OPTIONS_INIT;
    options.max_iterations = 0, options.rtol = 0;
    CHECK_STATUS(solve_all(gpu, matrices, &options), POLYSTAIR_ITERATION_LIMIT);
    options.observer = never_stop;
    CHECK_STATUS(solve_all(gpu, NULL, &options), POLYSTAIR_ERROR_INVALID_PARAMETER);
    CHECK_STATUS(OTHER(gpu_solve)(gpu, NULL, BATCH, (void *)b, COUNT(b), NULL, 0, NULL, NULL),
                 POLYSTAIR_ERROR_WRONG_PRECISION);
    CHECK_STATUS(F(gpu_solve)(gpu, NULL, 1, b, COUNT(b), x, COUNT(x), NULL, NULL), POLYSTAIR_ERROR_SIZE_MISMATCH);
    CHECK_STATUS(F(gpu_solve)(gpu, NULL, BATCH, x, COUNT(x), x, COUNT(x), NULL, NULL), POLYSTAIR_ERROR_OVERLAP);

    matrices[2].diagonal_len--;
    CHECK_STATUS(solve_all(gpu, matrices, NULL), POLYSTAIR_ERROR_SIZE_MISMATCH);
    matrices[2].diagonal_len++;
    CHECK(results[0].status == POLYSTAIR_ERROR_SIZE_MISMATCH && x[0] == 0);
    CHECK_STATUS(solve_all(gpu, NULL, NULL), POLYSTAIR_ERROR_NOT_SET_UP);
    polystair_gpu_destroy(gpu);
}

// The whole array of systems goes to the device, so every stride is the size of the struct.
static void a_strided_batch_is_solved_on_the_device(void) {
    polystair_gpu *gpu = create(POLYSTAIR_GPU_LAUNCH_AUTO, NULL);
    CUcontext context;
    CUdeviceptr address;
    CHECK(!cuDevicePrimaryCtxRetain(&context, 0) && !cuCtxSetCurrent(context));
    CHECK(!cuMemAlloc(&address, sizeof systems) && !cuMemcpyHtoD(address, systems, sizeof systems));
    struct system *first = (struct system *)(uintptr_t)address;
    const size_t stride = sizeof(struct system) / sizeof(real), len = (BATCH - 1) * stride + ROWS;
    polystair_gpu_batch batch = POLYSTAIR_GPU_BATCH_INIT(BATCH);
    batch.diagonal_stride = batch.off_diagonal_stride = batch.vector_stride = stride;
    F(matrix) matrix = matrices[0];
    matrix.diagonal = first->diagonal, matrix.off_diagonal = first->upper;

    CHECK_STATUS(F(gpu_enqueue)(gpu, &matrix, &batch, first->b, len, first->b, len, NULL, NULL),
                 POLYSTAIR_ERROR_SIZE_MISMATCH);
    matrix.diagonal_len += (BATCH - 1) * stride, matrix.off_diagonal_len += (BATCH - 1) * stride;
    CHECK_STATUS(F(gpu_enqueue)(gpu, &matrix, &batch, first->b, len, first->b, len - 1, NULL, NULL),
                 POLYSTAIR_ERROR_SIZE_MISMATCH);
    CHECK_STATUS(F(gpu_enqueue)(gpu, &matrix, &batch, first->b, len, first->b, len, NULL, NULL), POLYSTAIR_OK);
    CHECK_STATUS(polystair_gpu_wait(gpu, results, BATCH - 1), POLYSTAIR_ERROR_SIZE_MISMATCH);
    CHECK_STATUS(polystair_gpu_wait(gpu, results, BATCH), POLYSTAIR_OK);
    for (size_t k = 0; k < BATCH; k++) {
        CHECK(!cuMemcpyDtoH(x + k * ROWS, (CUdeviceptr)(uintptr_t)first[k].b, ROWS * sizeof(real)));
        check_solved(k);
    }
    CHECK(!cuMemFree(address) && !cuDevicePrimaryCtxRelease(0));
    polystair_gpu_destroy(gpu);
}

int main(void) {
    for (size_t k = 0; k < BATCH; k++) {
        make_system(&systems[k], n, N, (uint32_t)k);
        matrices[k] = matrix_of(&systems[k]);
        memcpy(b + k * ROWS, systems[k].b, ROWS * sizeof(real));
    }
    each_system_has_its_own_result(POLYSTAIR_GPU_LAUNCH_BLOCK, POLYSTAIR_PCG);
    each_system_has_its_own_result(POLYSTAIR_GPU_LAUNCH_GRID, POLYSTAIR_CHOLESKY);
    a_bad_config_leaves_no_solver();
    a_bad_call_changes_no_x_and_forgets_the_set_up();
    a_strided_batch_is_solved_on_the_device();
    return 0;
}
