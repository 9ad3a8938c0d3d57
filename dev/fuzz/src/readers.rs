//! Any bytes, as the file of a matrix and as that of a vector.

#![no_main]

use polystair_cli::blocks::Blocks;
use polystair_cli::read::{self, DecimalMark};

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
