// The C++ classes on Eigen's matrices, against Eigen's own dense solve.

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <array>
#include <polystair.hpp>
#include <vector>

#include "check.h"

namespace {

using Eigen::Matrix3d;
using Eigen::MatrixXd;
using Eigen::Vector3d;
using Eigen::VectorXd;
using RowMajor3d = Eigen::Matrix<double, 3, 3, Eigen::RowMajor>;

constexpr int n = 3, N = 4;
polystair::Solver<double, n, N, POLYSTAIR_CHOLESKY> solver;
VectorXd b, expected;

template <class Diagonal, class Upper>
bool solves(const Diagonal &diagonal, const Upper &upper) {
    VectorXd x(n * N);
    return solver.setup(diagonal, upper) == POLYSTAIR_OK && solver.solve(b, x).converged() &&
           x.isApprox(expected);
}

void matrices() {
    std::array<Matrix3d, N> diagonal;
    std::vector<Matrix3d> upper(N - 1);
    std::array<RowMajor3d, N - 1> upper_by_rows;
    // The last two rows of `wide` are a gap.
    MatrixXd dense = MatrixXd::Zero(n * N, n * N), wide[2], tall[2];
    for (int i : {0, 1}) wide[i].resize(n + 2, n * N), tall[i].resize(n * N, n);
    for (std::size_t k = 0; k < N; k++) {
        const auto at = static_cast<Eigen::Index>(n * k);
        const Matrix3d random = Matrix3d::Random();
        diagonal[k] = random + random.transpose() + 12 * Matrix3d::Identity();
        dense.block(at, at, n, n) = wide[0].block(0, at, n, n) = tall[0].block(at, 0, n, n) =
            diagonal[k];
        if (k + 1 == N) break;
        upper_by_rows[k] = upper[k] = Matrix3d::Random();
        wide[1].block(0, at, n, n) = tall[1].block(at, 0, n, n) = upper[k];
        dense.block(at + n, at, n, n) = upper[k].transpose();
    }
    b = VectorXd::Random(n * N);
    expected = dense.llt().solve(b);

    CHECK(solves(diagonal, upper));
    CHECK(solves(diagonal, upper_by_rows));
    CHECK(solves(polystair::Span(diagonal[0].data(), n * n * N), upper));
    CHECK(solves(Eigen::Map<const MatrixXd>(diagonal[0].data(), n, n * N), upper));
    CHECK(solves(wide[0].topRows(n), wide[1].topRows(n)));
    CHECK(solves(tall[0], tall[1].topRows(n * (N - 1))));

    CHECK_STATUS(solver.setup(wide[0], upper), POLYSTAIR_ERROR_SIZE_MISMATCH);
    CHECK_STATUS(solver.setup(tall[0], upper), POLYSTAIR_ERROR_SIZE_MISMATCH);
    CHECK_STATUS(solver.setup(diagonal, upper[0]), POLYSTAIR_ERROR_SIZE_MISMATCH);
    CHECK_STATUS(solver.setup(diagonal, upper), POLYSTAIR_OK);

#if WRONG == 1
    (void)solver.setup(std::array<Eigen::Matrix2d, N>{}, upper);
#elif WRONG == 2
    (void)solver.setup(std::array<MatrixXd, N>{}, upper);
#endif
}

void vectors() {
    std::array<Vector3d, N> blocks;
    CHECK(solver.solve(b, blocks).converged() && blocks[N - 1].isApprox(expected.tail(n)));
    Eigen::Matrix<double, n, N> columns;
    CHECK(solver.solve(b, columns).converged() && columns.col(1).isApprox(expected.segment(n, n)));
    MatrixXd square(n * N, n * N);
    CHECK(solver.solve(b, square.col(1)).converged() && square.col(1).isApprox(expected));

    // A row has gaps, and this matrix does not store one block after the other.
    CHECK_STATUS(solver.solve(b, square.row(1)).status, POLYSTAIR_ERROR_SIZE_MISMATCH);
    Eigen::Matrix<double, n, N, Eigen::RowMajor> interleaved;
    CHECK_STATUS(solver.solve(b, interleaved).status, POLYSTAIR_ERROR_SIZE_MISMATCH);
}

// The first input against the Riccati recursion.
void a_control_problem() {
    using Lqr = polystair::Lqr<double, n, 2, N, POLYSTAIR_CHOLESKY>;
    static Lqr lqr;
    std::array<Matrix3d, N> a;
    for (Matrix3d &stage : a) stage = Matrix3d::Random();
    const MatrixXd padded = MatrixXd::Random(5, 5), gain = padded.topLeftCorner(n, 2);
    const Vector3d q(1, 2, 3), x0(1, -1, 2);
    const Eigen::DiagonalMatrix<double, 2> r(4, 5);
    const Matrix3d terminal = Matrix3d::Ones() + Matrix3d::Identity();

    MatrixXd p = terminal, feedback;
    for (std::size_t k = N; k-- > 0;) {
        const MatrixXd stage = a[k], curvature = MatrixXd(r) + gain.transpose() * p * gain;
        feedback = curvature.llt().solve(MatrixXd(gain.transpose() * p * stage));
        p = MatrixXd(q.asDiagonal()) + stage.transpose() * p * (stage - gain * feedback);
    }
    const auto agrees = [&](const auto &input_matrix) {
        const auto problem =
            Lqr::Problem(a, input_matrix, q.asDiagonal(), r).with_terminal_cost(terminal);
        return lqr.setup(problem) == POLYSTAIR_OK && lqr.solve(Lqr::Vectors(x0)).converged() &&
               Eigen::Vector2d(lqr.inputs()[0].data()).isApprox(-feedback * x0, 1e-9);
    };
    CHECK(agrees(gain));
    CHECK(agrees(padded.topLeftCorner(n, 2)));
    CHECK(agrees(Eigen::Matrix<double, n, 2, Eigen::RowMajor>(gain)));
    CHECK(!agrees(gain.transpose()) && !strcmp(lqr.last_error().argument, "b"));
}

}  // namespace

int main() {
    matrices();
    vectors();
    a_control_problem();
}
