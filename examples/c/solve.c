#include <polystair.h>
#include <stdio.h>

enum { n = 2, N = 3 };  // three blocks of two rows
static unsigned char memory[POLYSTAIR_WORKSPACE_BYTES_F64(POLYSTAIR_REDUCED, n, N)];

int main(void) {
    const double diagonal[N * n * n] = {4, 1, 1, 4, 4, 1, 1, 4, 4, 1, 1, 4};
    const double upper[(N - 1) * n * n] = {-1, 0, 0, -1, -1, 0, 0, -1};
    const double b[N * n] = {3, 5, 10, 11, 23, 25};
    const polystair_matrix_f64 a = {.block_size = n, .blocks = N,
                                    .diagonal = diagonal, .diagonal_len = N * n * n,
                                    .off_diagonal = upper, .off_diagonal_len = (N - 1) * n * n};
    double x[N * n] = {0};

    polystair_solver solver;
    polystair_status status = polystair_solver_init_f64(&solver, memory, sizeof memory);
    if (!status) status = polystair_solver_setup_f64(&solver, &a, NULL);
    if (!status) status = polystair_solver_solve_f64(&solver, b, N * n, x, N * n, NULL, NULL);

    printf("%s:", polystair_status_text(status));
    for (int i = 0; i < N * n; i++) printf(" %.3f", x[i]);
    printf("\n");
    return status != POLYSTAIR_OK;
}
