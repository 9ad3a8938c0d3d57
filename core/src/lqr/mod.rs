//! From a linear-quadratic control problem to its states, inputs and multipliers.
