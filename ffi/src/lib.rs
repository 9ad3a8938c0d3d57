//! The C ABI of polystair.
