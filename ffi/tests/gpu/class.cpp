// GpuSolver on host data, through the shared library.

#include <polystair/gpu.hpp>

#include "../check.h"

int main() {
    using Solver = polystair::GpuSolver<double, 1>;
    const double diagonal[] = {2, 2, 2}, upper[] = {-1, -1};
    const Solver::Matrix a{1, 3, diagonal, 3, upper, 2, POLYSTAIR_LAYOUT_ROW_MAJOR, 0, 0, 0, 0};
    const std::array<double, 3> ends{1, 0, 1}, last{0, 0, 4};
    std::array<double, 3> x{};
    const auto near = [](double value, double expected) { return fabs(value - expected) < 1e-9; };

    Solver solver(polystair::GpuConfig(3).with_batch(2), polystair::Method::pcg());
    CHECK(solver.solve(a, ends, x).converged() && near(x[0], 1) && near(x[2], 1));
    CHECK(solver.solve_again(last, x).converged() && near(x[0], 1) && near(x[2], 3));

    const Solver::Matrix both[] = {a, a};
    const double b[2][3] = {{1, 0, 1}, {0, NAN, 0}};
    double solutions[2][3] = {};
    polystair::GpuResult results[2];
    CHECK_STATUS(solver.solve_batch({both, 2}, b, solutions, {results, 2}), POLYSTAIR_ERROR_NOT_FINITE);
    CHECK(results[0].status == POLYSTAIR_OK && near(solutions[0][1], 1) && solver.last_error().block == 1);
    CHECK_STATUS(solver.solve_batch({both, 1}, b, solutions, {results, 2}), POLYSTAIR_ERROR_SIZE_MISMATCH);

    Solver missing(polystair::GpuConfig(3).with_device(7));
    CHECK_STATUS(missing.solve(a, ends, x).status, POLYSTAIR_ERROR_NO_DEVICE);
    CHECK(strstr(missing.last_error().message, "device 7"));
}
