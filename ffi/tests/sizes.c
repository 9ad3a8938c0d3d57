// The _BYTES macros against the functions: never too small, and not much too large.

#include "check.h"

static const size_t counts[] = {1,  2,  3,  4,  5,   7,   8,    9,    16,   17,
                                31, 32, 33, 64, 100, 257, 1000, 1026, 70000};
static const double alphas[32] = {0};

// The most that any method of `algorithm` needs, in f32 and f64: a solver's, or with `lqr` that of
// a control problem with m inputs and N steps.
static void most(int32_t algorithm, int lqr, size_t n, size_t m, size_t N, size_t bytes[2]) {
    const double weights[] = {1, 0.5, 0};
    const size_t levels[] = {1, 2, POLYSTAIR_ALL_LEVELS};
    for (size_t variant = 0; variant < 12; variant++) {
        polystair_method method = POLYSTAIR_METHOD_INIT(algorithm);
        method.weight = weights[variant % 3], method.levels = levels[variant % 3];
        if (variant >= 3) method.order = 33, method.coefficients = (int32_t)(variant / 3 - 1);
        method.alphas = alphas, method.alphas_len = COUNT(alphas);
        size_t single, twice;
        CHECK(!(lqr ? polystair_lqr_workspace_bytes_f32(n, m, N, &method, &single)
                    : polystair_workspace_bytes_f32(n, N, &method, &single)));
        CHECK(!(lqr ? polystair_lqr_workspace_bytes_f64(n, m, N, &method, &twice)
                    : polystair_workspace_bytes_f64(n, N, &method, &twice)));
        if (single > bytes[0]) bytes[0] = single;
        if (twice > bytes[1]) bytes[1] = twice;
    }
}

static void compare(int32_t algorithm, int lqr, size_t n, size_t m, size_t N,
                    const size_t needed[2]) {
    const size_t macro[2] = {
        lqr ? POLYSTAIR_LQR_WORKSPACE_BYTES_F32(algorithm, n, m, N)
            : POLYSTAIR_WORKSPACE_BYTES_F32(algorithm, n, N),
        lqr ? POLYSTAIR_LQR_WORKSPACE_BYTES_F64(algorithm, n, m, N)
            : POLYSTAIR_WORKSPACE_BYTES_F64(algorithm, n, N),
    };
    for (int i = 0; i < 2; i++) {
        // The macros leave room for a few blocks, which counts only in a short system.
        const size_t ceiling = N < 16 ? SIZE_MAX : needed[i] + needed[i] / 2 + 4096;
        if (needed[i] <= macro[i] && macro[i] <= ceiling) continue;
        printf("algorithm %d, lqr %d, n %lu, m %lu, N %lu, f%d: the macro gives %lu for %lu\n",
               (int)algorithm, lqr, (unsigned long)n, (unsigned long)m, (unsigned long)N, 32 << i,
               (unsigned long)macro[i], (unsigned long)needed[i]);
        exit(1);
    }
}

static void check_sizes(int lqr, size_t n, size_t m, size_t N) {
    size_t any[2] = {0, 0};
    for (int32_t algorithm = 0; algorithm < 3; algorithm++) {
        size_t needed[2] = {0, 0};
        most(algorithm, lqr, n, m, N, needed);
        compare(algorithm, lqr, n, m, N, needed);
        for (int i = 0; i < 2; i++) any[i] = needed[i] > any[i] ? needed[i] : any[i];
    }
    compare(POLYSTAIR_ANY_ALGORITHM, lqr, n, m, N, any);
}

int main(void) {
    for (size_t n = 1; n <= 70; n += n < 36 ? 1 : 7) {
        for (size_t i = 0; i < COUNT(counts); i++) {
            if (sizeof(size_t) < 8 && counts[i] > 2000) continue;
            const size_t inputs[] = {0, 1, n / 3, n, 2 * n + 15};
            check_sizes(0, n, 0, counts[i]);
            for (size_t j = 0; j < COUNT(inputs); j++) check_sizes(1, n, inputs[j], counts[i] - 1);
        }
    }
    // The padding of the horizon grows in steps, so small blocks are tried with every length.
    for (size_t N = 1; N <= 600; N++) {
        for (size_t n = 1; n <= 13; n += 6) check_sizes(0, n, 0, N);
    }
    return 0;
}
