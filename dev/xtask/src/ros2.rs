//! Not written yet.

use anyhow::{Result, bail};
use xshell::Shell;

pub fn test(_: &Shell) -> Result<()> {
    bail!("not written yet")
}
