//! What the library is.

use core::ffi::c_char;

/// The version of the linked library, such as "1.2.3". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn polystair_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// The instruction set in use on this CPU: "avx512", "avx2", "neon" or "portable". The string is
/// static.
#[unsafe(no_mangle)]
pub extern "C" fn polystair_simd() -> *const c_char {
    let name = solvers::simd().as_bytes();
    let known = [c"avx512", c"avx2", c"neon", c"portable"];
    known.into_iter().find(|known| known.to_bytes() == name).unwrap_or(c"unknown").as_ptr()
}
