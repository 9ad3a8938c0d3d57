// The control front end: its solutions meet the optimality conditions, and wrong calls are refused.

#include "check.h"

enum { n = 4, m = 2, K = 6 };
#define RHO 0.25
#define LEN(array) (sizeof(array) / sizeof(real))
#define FLAT(array) ((real *)(array))

// Each matrix is stored in another way: A by rows, B by columns, Q as diagonals, one R for all
// stages, and S with gaps.
static real a[K][n][n], b[K][m][n], q[K][n], terminal[n][n], cross[K][n][m + 1];
static real r[m][m] = {{2, 0.5}, {0.5, 3}};
static real initial[n], state_gradients[K + 1][n], input_gradient[m], defects[K][n];
static real x[K + 1][n], u[K][m], lambda[K + 1][n];

static const F(lqr_problem) problem = {
    n,
    m,
    K,
    .a = {FLAT(a), LEN(a), .layout = POLYSTAIR_LAYOUT_ROW_MAJOR},
    .b = {FLAT(b), LEN(b), .layout = POLYSTAIR_LAYOUT_COLUMN_MAJOR},
    .q = {FLAT(q), LEN(q), .layout = POLYSTAIR_LAYOUT_DIAGONAL},
    .r = {FLAT(r), LEN(r), .layout = POLYSTAIR_LAYOUT_ROW_MAJOR},
    .cross = {FLAT(cross), LEN(cross), POLYSTAIR_LAYOUT_STRIDED, n * (m + 1), m + 1, 1},
    .terminal = {FLAT(terminal), LEN(terminal), .layout = POLYSTAIR_LAYOUT_ROW_MAJOR},
    .regularization = RHO,
};
static const F(lqr_vectors) vectors = {
    initial,        n, FLAT(state_gradients), LEN(state_gradients),
    input_gradient, m, FLAT(defects),         LEN(defects),
};
static const F(lqr_solution) solution = {FLAT(x), LEN(x),       FLAT(u),
                                         LEN(u),  FLAT(lambda), LEN(lambda)};

static polystair_lqr lqr;
static polystair_error error;
static real memory[LQR_WORKSPACE_BYTES(POLYSTAIR_ANY_ALGORITHM, n, m, K) / sizeof(real) + 2];

static void fill(real *values, size_t len, real centre, real spread) {
    static uint32_t seed = 1;
    for (size_t i = 0; i < len; i++) values[i] = centre + spread * uniform(&seed);
}

static void make_problem(void) {
    fill(FLAT(a), LEN(a), 0, 0.5f);
    fill(FLAT(b), LEN(b), 0, 1);
    fill(FLAT(q), LEN(q), 2, 1);
    fill(FLAT(cross), LEN(cross), 0, 0.25f);
    fill(initial, n, 0, 1);
    fill(FLAT(state_gradients), LEN(state_gradients), 0, 1);
    fill(input_gradient, m, 0, 1);
    fill(FLAT(defects), LEN(defects), 0, 1);
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j < n; j++) terminal[i][j] = i == j ? 5 : 1;
    }
}

// The norm of the violation of the KKT conditions, which only the solution meets.
static double violation(void) {
    double sum = 0;
    for (size_t i = 0; i < n; i++) {
        double last = RHO * x[K][i] + state_gradients[K][i] - lambda[K][i];
        for (size_t j = 0; j < n; j++) last += terminal[i][j] * x[K][j];
        sum = hypot(hypot(sum, last), x[0][i] - initial[i]);
    }
    for (size_t k = 0; k < K; k++) {
        for (size_t i = 0; i < n; i++) {
            double dynamics = defects[k][i] - x[k + 1][i];
            double by_state = (q[k][i] + RHO) * x[k][i] + state_gradients[k][i] - lambda[k][i];
            for (size_t j = 0; j < n; j++) {
                dynamics += a[k][i][j] * x[k][j];
                by_state += a[k][j][i] * lambda[k + 1][j];
            }
            for (size_t j = 0; j < m; j++) {
                dynamics += b[k][j][i] * u[k][j];
                by_state += cross[k][i][j] * u[k][j];
            }
            sum = hypot(sum, hypot(dynamics, by_state));
        }
        for (size_t i = 0; i < m; i++) {
            double by_input = RHO * u[k][i] + input_gradient[i];
            for (size_t j = 0; j < m; j++) by_input += r[i][j] * u[k][j];
            for (size_t j = 0; j < n; j++)
                by_input += cross[k][j][i] * x[k][j] + b[k][i][j] * lambda[k + 1][j];
            sum = hypot(sum, by_input);
        }
    }
    return sum;
}

static void every_algorithm_in_exactly_its_memory(void) {
    for (int32_t algorithm = 0; algorithm < 3; algorithm++) {
        const polystair_method method = POLYSTAIR_METHOD_INIT(algorithm);
        size_t bytes = 0;
        CHECK_STATUS(F(lqr_workspace_bytes)(n, m, K, &method, &bytes), POLYSTAIR_OK);
        CHECK_STATUS(F(lqr_init)(&lqr, memory, bytes - 1), POLYSTAIR_OK);
        CHECK_STATUS(F(lqr_setup)(&lqr, &problem, &method), POLYSTAIR_ERROR_WORKSPACE_TOO_SMALL);
        polystair_lqr_last_error(&lqr, &error);
        CHECK(error.needed == bytes);

        memset(memory, 0xff, sizeof memory);
        CHECK_STATUS(F(lqr_init)(&lqr, (char *)memory + 1, bytes), POLYSTAIR_OK);
        CHECK_STATUS(F(lqr_setup)(&lqr, &problem, &method), POLYSTAIR_OK);
        for (int again = 0; again < 2; again++) {
            polystair_report report;
            fill(initial, n, 0, 1);
            CHECK_STATUS(F(lqr_solve)(&lqr, &vectors, &solution, NULL, &report), POLYSTAIR_OK);
            CHECK(violation() < 10 * DEFAULT_RTOL);
            CHECK(fabs(violation() - report.residual_norm) < 10 * ROUNDING);
        }
    }
}

static int stop(const polystair_progress *progress, void *iteration) {
    *(size_t *)iteration = progress->iteration;
    return 1;
}

static void reset(void) {
    CHECK_STATUS(F(lqr_init)(&lqr, memory, sizeof memory), POLYSTAIR_OK);
    CHECK_STATUS(F(lqr_setup)(&lqr, &problem, NULL), POLYSTAIR_OK);
}

static void options_and_shift(void) {
    reset();
    polystair_options options = OPTIONS_INIT;
    polystair_report report;
    size_t iteration = 0;
    options.observer = stop, options.observer_context = &iteration;
    CHECK_STATUS(F(lqr_solve)(&lqr, &vectors, &solution, &options, NULL), POLYSTAIR_STOPPED);
    CHECK(iteration == 1);
    options.observer = NULL, options.start = POLYSTAIR_START_WARM;
    CHECK_STATUS(F(lqr_solve)(&lqr, &vectors, &solution, &options, NULL), POLYSTAIR_OK);
    CHECK_STATUS(F(lqr_solve)(&lqr, &vectors, &solution, &options, &report), POLYSTAIR_OK);
    CHECK(report.iterations == 0);

    const real state = x[1][2], input = u[K - 1][1], multiplier = lambda[3][0];
    CHECK_STATUS(F(lqr_shift)(&lqr, &solution), POLYSTAIR_OK);
    CHECK(x[0][2] == state && u[K - 2][1] == input && u[K - 1][1] == input &&
          lambda[2][0] == multiplier);
}

#define REFUSED(call, status, name)                                                     \
    do {                                                                                \
        u[0][0] = 7;                                                                    \
        CHECK_STATUS(call, POLYSTAIR_ERROR_##status);                                   \
        CHECK_STATUS(polystair_lqr_last_error(&lqr, &error), POLYSTAIR_ERROR_##status); \
        CHECK(!strcmp(error.argument, name) && u[0][0] == 7);                           \
    } while (0)
#define BAD_SETUP(change, status, name)                                          \
    do {                                                                         \
        reset();                                                                 \
        F(lqr_problem) p = problem;                                              \
        (void)(change);                                                          \
        REFUSED(F(lqr_setup)(&lqr, &p, NULL), status, name);                     \
        CHECK_STATUS(F(lqr_solve)(&lqr, &vectors, &solution, NULL, NULL),        \
                     POLYSTAIR_ERROR_NOT_SET_UP);                                \
        CHECK_STATUS(F(lqr_shift)(&lqr, &solution), POLYSTAIR_ERROR_NOT_SET_UP); \
    } while (0)
#define BAD_SOLVE(change, status, name)                                   \
    do {                                                                  \
        F(lqr_vectors) in = vectors;                                      \
        F(lqr_solution) out = solution;                                   \
        (void)(change);                                                   \
        REFUSED(F(lqr_solve)(&lqr, &in, &out, NULL, NULL), status, name); \
    } while (0)

static void wrong_calls(void) {
    size_t bytes;
    CHECK_STATUS(F(lqr_workspace_bytes)(0, m, K, NULL, &bytes), POLYSTAIR_ERROR_INVALID_PARAMETER);
    CHECK_STATUS(F(lqr_workspace_bytes)(n, m, SIZE_MAX, NULL, &bytes), POLYSTAIR_ERROR_TOO_LARGE);
    memset(&lqr, 0, sizeof lqr);
    REFUSED(F(lqr_setup)(&lqr, &problem, NULL), NOT_INITIALIZED, "solver");
    CHECK_STATUS(OTHER(lqr_init)(&lqr, memory, sizeof memory), POLYSTAIR_OK);
    REFUSED(F(lqr_shift)(&lqr, &solution), WRONG_PRECISION, "solver");

    BAD_SETUP(p.states = 0, INVALID_PARAMETER, "states");
    BAD_SETUP(p.horizon = SIZE_MAX, TOO_LARGE, "");
    BAD_SETUP(p.regularization = -1, INVALID_PARAMETER, "regularization");
    BAD_SETUP(p.a.values = NULL, NULL_POINTER, "a");
    BAD_SETUP(p.b.len--, SIZE_MISMATCH, "b");
    BAD_SETUP(p.q.layout = POLYSTAIR_LAYOUT_GATO, INVALID_ENUM, "q");
    BAD_SETUP(p.r.values = memory, OVERLAP, "r");
    BAD_SETUP(p.cross.len = 0, SIZE_MISMATCH, "cross");
    BAD_SETUP(p.terminal.values = NULL, NULL_POINTER, "terminal");
    static real negative[K][n];
    memcpy(negative, q, sizeof q);
    negative[3][1] = -1;
    BAD_SETUP(p.q.values = FLAT(negative), COST_NOT_POSITIVE_DEFINITE, "q");
    CHECK(error.block == 3);

    reset();
    const real not_finite[n] = {0, NAN, 0, 0};
    REFUSED(F(lqr_solve)(&lqr, NULL, &solution, NULL, NULL), NULL_POINTER, "vectors");
    REFUSED(F(lqr_solve)(&lqr, &vectors, NULL, NULL, NULL), NULL_POINTER, "solution");
    BAD_SOLVE(in.initial_state = not_finite, NOT_FINITE, "initial_state");
    BAD_SOLVE(in.initial_state = x[1], OVERLAP, "initial_state");
    BAD_SOLVE(in.state_gradients_len = 0, SIZE_MISMATCH, "state_gradients");
    BAD_SOLVE(in.input_gradients = NULL, NULL_POINTER, "input_gradients");
    BAD_SOLVE(in.defects_len--, SIZE_MISMATCH, "defects");
    BAD_SOLVE(out.states = memory, OVERLAP, "states");
    BAD_SOLVE(out.inputs_len--, SIZE_MISMATCH, "inputs");
    BAD_SOLVE(out.multipliers = out.states, OVERLAP, "multipliers");
    CHECK_STATUS(F(lqr_solve)(&lqr, &vectors, &solution, NULL, NULL), POLYSTAIR_OK);
    CHECK(violation() < 10 * DEFAULT_RTOL);
}

int main(void) {
    make_problem();
    every_algorithm_in_exactly_its_memory();
    options_and_shift();
    wrong_calls();
    return 0;
}
