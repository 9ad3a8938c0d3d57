// A random system with a known solution.

#ifndef SYSTEM_H
#define SYSTEM_H

#include "check.h"

enum { MAX_SIZE = 13, MAX_BLOCKS = 12, MAX_UNKNOWNS = MAX_SIZE * MAX_BLOCKS };

struct system {
    size_t n, blocks, unknowns;
    // Row-major.
    real diagonal[MAX_UNKNOWNS * MAX_SIZE], upper[MAX_UNKNOWNS * MAX_SIZE];
    real x[MAX_UNKNOWNS], b[MAX_UNKNOWNS];
};

// Entry (i, j) of the dense matrix.
static inline real entry(const struct system *s, size_t i, size_t j) {
    const size_t n = s->n;
    if (i / n == j / n) return s->diagonal[i * n + j % n];
    if (i / n + 1 == j / n) return s->upper[i * n + j % n];
    return j / n + 1 == i / n ? s->upper[j * n + i % n] : 0;
}

static inline double row_times(const struct system *s, size_t i, const real *x) {
    double sum = 0;
    for (size_t j = 0; j < s->unknowns; j++) sum += (double)entry(s, i, j) * x[j];
    return sum;
}

// Each diagonal entry exceeds the rest of its row, which makes the matrix positive definite.
static inline void make_system(struct system *s, size_t n, size_t blocks, uint32_t seed) {
    s->n = n, s->blocks = blocks, s->unknowns = n * blocks;
    for (size_t i = 0; i < s->unknowns; i++) {
        s->x[i] = uniform(&seed);
        for (size_t j = 0; j < n; j++) s->upper[i * n + j] = uniform(&seed);
        for (size_t j = 0; j < i % n; j++) {
            s->diagonal[i * n + j] = s->diagonal[(i - i % n + j) * n + i % n] = uniform(&seed);
        }
    }
    for (size_t i = 0; i < s->unknowns; i++) {
        double sum = 0.5;
        for (size_t j = 0; j < s->unknowns; j++) sum += i == j ? 0 : fabs(entry(s, i, j));
        s->diagonal[i * n + i % n] = (real)sum;
    }
    for (size_t i = 0; i < s->unknowns; i++) s->b[i] = (real)row_times(s, i, s->x);
}

static inline double relative_residual(const struct system *s, const real *x) {
    double residual = 0, b = 0;
    for (size_t i = 0; i < s->unknowns; i++) {
        residual = hypot(residual, s->b[i] - row_times(s, i, x));
        b = hypot(b, s->b[i]);
    }
    return residual / b;
}

static inline int is_solution(const struct system *s, const real *x) {
    for (size_t i = 0; i < s->unknowns; i++) {
        if (!(fabs(x[i] - s->x[i]) < 30 * DEFAULT_RTOL)) return 0;
    }
    return relative_residual(s, x) <= DEFAULT_RTOL + ROUNDING;
}

static inline F(matrix) matrix_of(const struct system *s) {
    const size_t area = s->n * s->n;
    const F(matrix) matrix = {s->n,
                              s->blocks,
                              s->diagonal,
                              s->blocks * area,
                              s->upper,
                              (s->blocks - 1) * area,
                              POLYSTAIR_LAYOUT_ROW_MAJOR,
                              0,
                              0,
                              0,
                              0};
    return matrix;
}

static inline polystair_solver set_up(const struct system *s, void *memory, size_t bytes,
                                      const polystair_method *method) {
    const F(matrix) matrix = matrix_of(s);
    polystair_solver solver;
    CHECK_STATUS(F(solver_init)(&solver, memory, bytes), POLYSTAIR_OK);
    CHECK_STATUS(F(solver_setup)(&solver, &matrix, method), POLYSTAIR_OK);
    return solver;
}

static inline polystair_status solve(polystair_solver *solver, const struct system *s, real *x,
                                     const polystair_options *options, polystair_report *report) {
    return F(solver_solve)(solver, s->b, s->unknowns, x, s->unknowns, options, report);
}

#endif
