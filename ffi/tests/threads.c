// Separate solvers on separate threads give the bits that they give alone. The threads come first,
// so that they also race to detect the CPU.

#include <pthread.h>

#include "system.h"

enum { THREADS = 6, ROUNDS = 2000 };

static struct job {
    struct system system;
    polystair_method method;
    unsigned char memory[WORKSPACE_BYTES(POLYSTAIR_ANY_ALGORITHM, MAX_SIZE, MAX_BLOCKS)];
    real first[MAX_UNKNOWNS];
} jobs[THREADS];

static void solve_job(struct job *job, real *x) {
    polystair_solver solver = set_up(&job->system, job->memory, sizeof job->memory, &job->method);
    CHECK_STATUS(solve(&solver, &job->system, x, NULL, NULL), POLYSTAIR_OK);
}

static void check_again(struct job *job) {
    real x[MAX_UNKNOWNS];
    solve_job(job, x);
    CHECK(!memcmp(x, job->first, job->system.unknowns * sizeof(real)));
}

static void *work(void *argument) {
    struct job *job = argument;
    solve_job(job, job->first);
    for (int round = 0; round < ROUNDS; round++) check_again(job);
    return NULL;
}

int main(void) {
    pthread_t threads[THREADS];
    for (uint32_t i = 0; i < THREADS; i++) {
        make_system(&jobs[i].system, MAX_SIZE - i, MAX_BLOCKS, i);
        jobs[i].method = (polystair_method)POLYSTAIR_METHOD_INIT((int32_t)(i % 3));
    }
    for (int i = 0; i < THREADS; i++) CHECK(pthread_create(&threads[i], NULL, work, &jobs[i]) == 0);
    for (int i = 0; i < THREADS; i++) CHECK(pthread_join(threads[i], NULL) == 0);
    for (int i = 0; i < THREADS; i++) {
        CHECK(is_solution(&jobs[i].system, jobs[i].first));
        check_again(&jobs[i]);
    }
    return 0;
}
