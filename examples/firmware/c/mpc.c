// Model predictive control in f32 brings six masses, joined by undamped springs, to rest.

#include <polystair.h>

#include "board.h"

// The state is the positions, then the velocities. Each mass has an actuator.
enum { MASSES = 6, STATES = 2 * MASSES, INPUTS = MASSES, HORIZON = 20, PERIODS = 80 };
#define DT 0.25f
#define COUNT(array) (sizeof(array) / sizeof(float))

static unsigned char
    memory[POLYSTAIR_LQR_WORKSPACE_BYTES_F32(POLYSTAIR_REDUCED, STATES, INPUTS, HORIZON)];
static polystair_lqr lqr;
static float a[STATES * STATES], b[STATES * INPUTS], q[STATES], r[INPUTS];
static float states[(HORIZON + 1) * STATES], multipliers[(HORIZON + 1) * STATES];
static float inputs[HORIZON * INPUTS];
static float x[STATES] = {1, -1, 0.5f, 0, 2, -0.5f};
static size_t iterations;

// One period of the plant, by the symplectic Euler method: without control it never comes to rest.
static void advance(float state[STATES], const float force[INPUTS]) {
    float *position = state, *velocity = state + MASSES;
    for (int i = 0; i < MASSES; i++) {
        const float left = i > 0 ? position[i - 1] : 0, right = i + 1 < MASSES ? position[i + 1] : 0;
        velocity[i] += DT * (left - 2 * position[i] + right + force[i]);
    }
    for (int i = 0; i < MASSES; i++) position[i] += DT * velocity[i];
}

// The plant is linear, so its answers to unit vectors are the columns of A and B.
static void describe_the_plant(void) {
    for (int j = 0; j < STATES; j++) {
        a[STATES * j + j] = q[j] = 1;
        advance(&a[STATES * j], (const float[INPUTS]){0});
    }
    for (int j = 0; j < INPUTS; j++) {
        float force[INPUTS] = {0};
        force[j] = r[j] = 1;
        advance(&b[STATES * j], force);
    }
}

static void check(polystair_status status) {
    static polystair_error error;
    if (status == POLYSTAIR_OK) return;
    const int has_cause = polystair_lqr_last_error(&lqr, &error) == status;
    board_fail(has_cause ? error.message : polystair_status_text(status));
}

static void control(void) {
    // Each matrix is given once, so all stages share it.
    static const polystair_lqr_problem_f32 problem = {
        .states = STATES,
        .inputs = INPUTS,
        .horizon = HORIZON,
        .a = {.values = a, .len = COUNT(a), .layout = POLYSTAIR_LAYOUT_COLUMN_MAJOR},
        .b = {.values = b, .len = COUNT(b), .layout = POLYSTAIR_LAYOUT_COLUMN_MAJOR},
        .q = {.values = q, .len = COUNT(q), .layout = POLYSTAIR_LAYOUT_DIAGONAL},
        .r = {.values = r, .len = COUNT(r), .layout = POLYSTAIR_LAYOUT_DIAGONAL},
    };
    static const polystair_lqr_vectors_f32 vectors = {.initial_state = x, .initial_state_len = STATES};
    static const polystair_lqr_solution_f32 plan = {
        states, COUNT(states), inputs, COUNT(inputs), multipliers, COUNT(multipliers),
    };
    check(polystair_lqr_init_f32(&lqr, memory, sizeof memory));
    check(polystair_lqr_setup_f32(&lqr, &problem, NULL));

    polystair_options options = POLYSTAIR_OPTIONS_INIT_F32;
    for (int period = 0; period < PERIODS; period++) {
        polystair_report report;
        check(polystair_lqr_solve_f32(&lqr, &vectors, &plan, &options, &report));
        iterations += report.iterations;
        advance(x, inputs);

        // The rest of this plan is the guess for the next.
        check(polystair_lqr_shift_f32(&lqr, &plan));
        options.start = POLYSTAIR_START_WARM;
    }
}

int main(void) {
    describe_the_plant();
    const size_t stack = board_measure_stack(control);
    for (int i = 0; i < STATES; i++) {
        if (!(-1e-3f < x[i] && x[i] < 1e-3f)) board_fail("the masses are not at rest");
    }
    board_print_figure("at rest after", PERIODS, "periods");
    board_print_figure("in all", iterations, "iterations");
    board_print_figure("stack", stack, "bytes");
    return 0;
}
