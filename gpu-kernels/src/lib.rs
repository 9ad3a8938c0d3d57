//! The device code of polystair.
