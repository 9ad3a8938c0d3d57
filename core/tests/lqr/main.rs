//! The LQR front end, through its public interface.

mod accuracy;
mod case;
mod errors;
mod memory;
mod outcomes;
mod reference;
