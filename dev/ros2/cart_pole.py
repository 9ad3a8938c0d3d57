"""The simulated plant, and the control that the node should give, found without polystair."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# The problem of examples/ros2/src/controller.cpp. A state is (position, angle, and their rates).
CART_MASS, POLE_MASS, POLE_LENGTH, GRAVITY = 1.0, 0.2, 0.5, 9.81
PERIOD = 0.02
HORIZON = 50
STATE_COST = np.diag([10.0, 10.0, 1.0, 1.0])
FINAL_COST = 100.0 * STATE_COST
INPUT_COST = 0.1


def rates(state: Array, force: float) -> Array:
    """Lagrange's equations for a point mass on a light rod, with the angle from upright."""
    _, angle, speed, spin = state
    coupling = POLE_MASS * POLE_LENGTH * np.cos(angle)
    inertia = [[CART_MASS + POLE_MASS, coupling], [coupling, POLE_MASS * POLE_LENGTH**2]]
    lever = POLE_MASS * POLE_LENGTH * np.sin(angle)
    accelerations = np.linalg.solve(inertia, [force + lever * spin**2, lever * GRAVITY])
    return np.array([speed, spin, *accelerations])


def advance(state: Array, force: float) -> Array:
    """The nonlinear plant after one period, by the classical Runge-Kutta method."""
    k1 = rates(state, force)
    k2 = rates(state + PERIOD / 2 * k1, force)
    k3 = rates(state + PERIOD / 2 * k2, force)
    k4 = rates(state + PERIOD * k3, force)
    return state + PERIOD / 6 * (k1 + 2 * k2 + 2 * k3 + k4)


def optimal_gain() -> Array:
    """K of the first control, -K x, by the Riccati recursion on the Euler-stepped linearisation."""
    nudge = 1e-7
    jacobian = np.column_stack([rates(nudge * unit, 0.0) / nudge for unit in np.eye(4)])
    a = np.eye(4) + PERIOD * jacobian
    b = PERIOD * rates(np.zeros(4), 1.0)
    cost_to_go = FINAL_COST
    gain: Array = np.zeros(4)
    for _ in range(HORIZON):
        gain = b @ cost_to_go @ a / (INPUT_COST + b @ cost_to_go @ b)
        cost_to_go = STATE_COST + a.T @ cost_to_go @ (a - np.outer(b, gain))
    return gain
