//! Not written yet.

use anyhow::{Result, bail};
use xshell::Shell;

pub fn run(_: &Shell, _: &[&str]) -> Result<()> {
    bail!("not written yet")
}
