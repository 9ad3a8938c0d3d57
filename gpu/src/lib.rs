//! polystair on a CUDA device.
