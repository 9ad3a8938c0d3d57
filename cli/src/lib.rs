//! The polystair command.
