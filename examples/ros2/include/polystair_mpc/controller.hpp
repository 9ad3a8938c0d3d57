#ifndef POLYSTAIR_MPC_CONTROLLER_HPP
#define POLYSTAIR_MPC_CONTROLLER_HPP

#include <polystair.h>

#include <array>
#include <cstddef>

namespace polystair_mpc {

// Balances a pole on a cart, and brings the cart to the origin. It knows nothing of ROS, and holds
// all of its memory.
class Controller {
public:
    // The cart's position (m), the pole's angle from upright (rad), and their rates.
    static constexpr std::size_t states = 4;
    static constexpr std::size_t horizon = 50;
    // The seconds for which each force is held.
    static constexpr double period = 0.02;

    // Throws std::runtime_error if the solver refuses the model or the costs.
    Controller();

    // The solver points into this object, which therefore stays where it is.
    Controller(const Controller &) = delete;
    Controller &operator=(const Controller &) = delete;

    // Stores the force on the cart (N) for state[length], and returns nullptr. Or leaves `force`
    // alone and returns the cause, which lasts until the next call. A refused state has no effect
    // on later ones.
    [[nodiscard]] const char *step(const double *state, std::size_t length, double &force) noexcept;

private:
    const char *cause(polystair_status status) noexcept;

    polystair_lqr lqr_{};
    polystair_error error_{};
    std::array<double, (horizon + 1) * states> states_{}, multipliers_{};
    std::array<double, horizon> forces_{};
    unsigned char memory_[POLYSTAIR_LQR_WORKSPACE_BYTES_F64(POLYSTAIR_CHOLESKY, states, 1, horizon)];
};

}  // namespace polystair_mpc

#endif
