//! Not written yet.

use anyhow::{Result, bail};
use xshell::Shell;

pub fn test(_: &Shell) -> Result<()> {
    bail!("not written yet")
}

pub fn ptx(_: &Shell, _: &[&str]) -> Result<()> {
    bail!("not written yet")
}

pub fn simulate(_: &Shell, _: &[&str]) -> Result<()> {
    bail!("not written yet")
}
