// Two Rust static libraries in one program, and both work.

#include <stdbool.h>

#include "../system.h"

bool neighbour_catches_a_panic(void);

int main(void) {
    static struct system system;
    static unsigned char memory[WORKSPACE_BYTES(POLYSTAIR_REDUCED, MAX_SIZE, MAX_BLOCKS)];
    make_system(&system, 3, 5, 1);
    polystair_solver solver = set_up(&system, memory, sizeof memory, NULL);
    real x[MAX_UNKNOWNS];
    CHECK_STATUS(solve(&solver, &system, x, NULL, NULL), POLYSTAIR_OK);
    CHECK(is_solution(&system, x));
    CHECK(neighbour_catches_a_panic());
    return 0;
}
