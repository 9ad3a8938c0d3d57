//! Another Rust static library, with `std`, a heap and unwinding of its own.

/// Whether a panic still unwinds to its catcher.
#[unsafe(no_mangle)]
pub extern "C" fn neighbour_catches_a_panic() -> bool {
    let caught = std::panic::catch_unwind(|| std::panic::resume_unwind(Box::new(7_i32)));
    caught.is_err_and(|payload| payload.downcast_ref() == Some(&7_i32))
}
