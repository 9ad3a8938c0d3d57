//! `defmt-log ELF < FRAMES` prints a line for each defmt frame. Unlike `defmt-print`, which skips
//! a malformed frame, it fails on one.

use anyhow::{Context, Result};
use defmt_decoder::{DecodeError, Table};
use std::io::Read;

fn main() -> Result<()> {
    let path = std::env::args().nth(1).context("usage: defmt-log ELF < FRAMES")?;
    let elf = std::fs::read(&path).with_context(|| format!("cannot read {path}"))?;
    let table = Table::parse(&elf)?.with_context(|| format!("{path} has no defmt table"))?;

    let mut frames = Vec::new();
    std::io::stdin().read_to_end(&mut frames)?;
    let mut decoder = table.new_stream_decoder();
    decoder.received(&frames);
    loop {
        match decoder.decode() {
            Ok(frame) => println!("{}", frame.display(false)),
            Err(DecodeError::UnexpectedEof) => return Ok(()),
            Err(error) => return Err(error).context("cannot decode a frame"),
        }
    }
}
