//! Any bytes, as the file of a matrix and as that of a vector.

#![no_main]
#![allow(dead_code, reason = "the command line uses more of its modules")]

// The command line's own modules. Its whole library would bring in the sized kernels, whose
// instrumented build takes many minutes.
#[path = "../../../cli/src/blocks.rs"]
mod blocks;
#[path = "../../../cli/src/failure.rs"]
mod failure;
#[path = "../../../cli/src/output.rs"]
mod output;
#[path = "../../../cli/src/read/mod.rs"]
mod read;

extern crate solvers as polystair;

use blocks::Blocks;
use failure::Failure;
use read::DecimalMark;

/// A legal matrix may take gigabytes as blocks.
const MAX_ROWS: usize = 64;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(table) = read::matrix(bytes) {
        for entry in &table.entries {
            assert!(entry.row < table.rows && entry.column < table.columns);
            assert!(entry.value.is_finite());
        }
        for block_size in [None, Some(2)].into_iter().filter(|_| table.rows <= MAX_ROWS) {
            if let Ok((blocks, _)) = Blocks::from_table(&table, block_size) {
                assert_eq!(blocks.unknowns(), table.rows);
                assert!(blocks.view().is_ok());
            }
        }
    }
    for (length, mark) in [(1, DecimalMark::Point), (4, DecimalMark::Comma)] {
        if let Ok(vector) = read::vector(bytes, length, mark) {
            assert!(vector.len() == length && vector.iter().all(|value| value.is_finite()));
        }
    }
});
