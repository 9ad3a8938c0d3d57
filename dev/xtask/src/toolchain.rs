//! Cargo for targets other than the host.

use anyhow::{Result, ensure};
use std::path::Path;
use xshell::{Cmd, Shell, cmd};

/// `cargo SUBCOMMAND --target TARGET`, with the target's own libraries where rustup has installed
/// them, and otherwise as [`from_source`] gives it.
pub fn cross<'a>(sh: &'a Shell, subcommand: &str, target: &str) -> Result<Cmd<'a>> {
    let libraries = cmd!(sh, "rustc --print target-libdir --target {target}").read()?;
    if Path::new(&libraries).is_dir() {
        Ok(cmd!(sh, "cargo {subcommand} --target {target}"))
    } else {
        from_source(sh, subcommand, target)
    }
}

/// `cargo SUBCOMMAND --target TARGET` with Debian's Rust, which builds the target's libraries from
/// their source and accepts unstable features.
pub fn from_source<'a>(sh: &'a Shell, subcommand: &str, target: &str) -> Result<Cmd<'a>> {
    ensure!(
        Path::new("/usr/bin/cargo").exists(),
        "no Rust libraries for {target}: run `rustup target add {target}`, \
         or `apt-get install rustc-web cargo-web rust-web-src`"
    );
    let crates = if target.contains("linux") { "std,panic_abort" } else { "core" };
    Ok(cmd!(sh, "/usr/bin/cargo {subcommand} --target {target} -Zbuild-std={crates}")
        .env("RUSTC", "/usr/bin/rustc")
        .env("RUSTDOC", "/usr/bin/rustdoc")
        .env("RUSTC_BOOTSTRAP", "1"))
}
