//! Not written yet.

use anyhow::{Result, bail};
use xshell::Shell;

pub fn test(_: &Shell) -> Result<()> {
    bail!("not written yet")
}

pub fn test_package(_: &Shell) -> Result<()> {
    bail!("not written yet")
}

pub fn test_fuzz(_: &Shell) -> Result<()> {
    bail!("not written yet")
}

pub fn header(_: &Shell, _: &[&str]) -> Result<()> {
    bail!("not written yet")
}
