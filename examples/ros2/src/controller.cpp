#include "polystair_mpc/controller.hpp"

#include <stdexcept>

namespace polystair_mpc {
namespace {

// The pole is a point mass on a light rod.
constexpr double cart_mass = 1.0, pole_mass = 0.2, pole_length = 0.5, gravity = 9.81;

// One Euler step of the dynamics, linearised about upright: x' = A x + B u.
constexpr double dt = Controller::period;
constexpr double push = -pole_mass * gravity / cart_mass;
constexpr double fall = (cart_mass + pole_mass) * gravity / (cart_mass * pole_length);
constexpr std::array<double, 16> a{
    1, 0,         dt, 0,
    0, 1,         0,  dt,
    0, dt * push, 1,  0,
    0, dt * fall, 0,  1,
};
constexpr std::array<double, 4> b{0, 0, dt / cart_mass, -dt / (cart_mass * pole_length)};

// The diagonals of the costs.
constexpr std::array<double, 4> q{10, 10, 1, 1}, terminal{1000, 1000, 100, 100};
constexpr std::array<double, 1> r{0.1};

// One matrix that all stages share.
template <std::size_t Length>
polystair_lqr_matrices_f64 shared(const std::array<double, Length> &values, polystair_layout layout) {
    return {values.data(), Length, layout, 0, 0, 0};
}

}  // namespace

Controller::Controller() {
    polystair_lqr_problem_f64 problem{};
    problem.states = states;
    problem.inputs = 1;
    problem.horizon = horizon;
    problem.a = shared(a, POLYSTAIR_LAYOUT_ROW_MAJOR);
    problem.b = shared(b, POLYSTAIR_LAYOUT_ROW_MAJOR);
    problem.q = shared(q, POLYSTAIR_LAYOUT_DIAGONAL);
    problem.r = shared(r, POLYSTAIR_LAYOUT_DIAGONAL);
    problem.terminal = shared(terminal, POLYSTAIR_LAYOUT_DIAGONAL);

    // The matrices never change, so one factorisation serves every period.
    const polystair_method method = POLYSTAIR_METHOD_INIT(POLYSTAIR_CHOLESKY);
    polystair_status status = polystair_lqr_init_f64(&lqr_, memory_, sizeof memory_);
    if (status == POLYSTAIR_OK) status = polystair_lqr_setup_f64(&lqr_, &problem, &method);
    if (status != POLYSTAIR_OK) throw std::runtime_error(cause(status));
}

const char *Controller::step(const double *state, std::size_t length, double &force) noexcept {
    // The solver itself checks the length, and that each value is finite.
    polystair_lqr_vectors_f64 vectors{};
    vectors.initial_state = state;
    vectors.initial_state_len = length;
    const polystair_lqr_solution_f64 plan{
        states_.data(),      states_.size(),      forces_.data(), forces_.size(),
        multipliers_.data(), multipliers_.size(),
    };
    const polystair_status status = polystair_lqr_solve_f64(&lqr_, &vectors, &plan, nullptr, nullptr);
    if (status != POLYSTAIR_OK) return cause(status);
    force = forces_[0];
    return nullptr;
}

const char *Controller::cause(polystair_status status) noexcept {
    const bool has_details = polystair_lqr_last_error(&lqr_, &error_) == status;
    return has_details ? error_.message : polystair_status_text(status);
}

}  // namespace polystair_mpc
