//! One module for each command: its flags, its work and what it prints.

pub mod solve;
