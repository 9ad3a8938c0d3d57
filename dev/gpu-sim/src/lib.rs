//! A CUDA driver that interprets PTX.
