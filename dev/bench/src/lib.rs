//! The benchmark against other solvers.
