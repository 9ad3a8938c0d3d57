#include <polystair/gpu.h>
#include <stdio.h>

enum { n = 1, N = 4 };  // four blocks of one row

int main(void) {
    const float diagonal[N] = {2, 2, 2, 2}, upper[N - 1] = {-1, -1, -1}, b[N] = {0, 0, 0, 5};
    const polystair_matrix_f32 a = {.block_size = n, .blocks = N,
                                    .diagonal = diagonal, .diagonal_len = N,
                                    .off_diagonal = upper, .off_diagonal_len = N - 1};
    const polystair_gpu_config config = POLYSTAIR_GPU_CONFIG_INIT(n, N);
    polystair_gpu *gpu;
    polystair_error error;
    if (polystair_gpu_create_f32(&gpu, &config, NULL, &error) != POLYSTAIR_OK) {
        fprintf(stderr, "%s\n", error.message);
        return 2;
    }

    float x[N] = {0};
    const polystair_status status = polystair_gpu_solve_f32(gpu, &a, 1, b, N, x, N, NULL, NULL);
    printf("%s: %.2f %.2f %.2f %.2f\n", polystair_status_text(status), x[0], x[1], x[2], x[3]);
    polystair_gpu_destroy(gpu);
    return status != POLYSTAIR_OK;
}
