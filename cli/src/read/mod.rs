//! Matrices and vectors from Matrix Market, `.npy` and delimited text files.
//!
//! The content decides the format, never the name. Memory is taken for what a file holds, not for
//! what its header claims.

mod delimited;
mod dialect;
mod matrix_market;
mod npy;
mod number;
mod text;

pub use number::DecimalMark;

use crate::Failure;
use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// The most rows or columns that a file may have.
pub const MAX_UNKNOWNS: usize = 10_000_000;

/// The most values that a file, or the blocks of a matrix, may hold.
pub const MAX_VALUES: usize = 250_000_000;

/// The size of the largest file.
pub const MAX_FILE_BYTES: u64 = 4_000_000_000;

/// A finite value other than zero, with its place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Entry {
    /// From 0.
    pub row: usize,
    /// From 0.
    pub column: usize,
    /// The value. Entries in the same place add up.
    pub value: f64,
    /// The line of a text file, from 1, or 0 in a binary file.
    pub line: usize,
}

impl Entry {
    /// A failure that says "line L: entry (i, j) `predicate`", counting from 1.
    pub(crate) fn failure(&self, status: &'static str, predicate: impl Display) -> Failure {
        let (i, j) = (self.row + 1, self.column + 1);
        let failure = Failure::new(status, format_args!("entry ({i}, {j}) {predicate}"));
        if self.line > 0 { failure.on_line(self.line) } else { failure }
    }
}

/// What a file holds.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    /// From 1 to [`MAX_UNKNOWNS`].
    pub rows: usize,
    /// From 1 to [`MAX_UNKNOWNS`].
    pub columns: usize,
    /// Whether each entry also stands for its mirror image.
    pub symmetric: bool,
    /// In the file's order.
    pub entries: Vec<Entry>,
    /// How the file writes fractions.
    pub decimal_mark: DecimalMark,
    /// The last line that was passed over as a title, which may explain a wrong shape.
    title_line: Option<usize>,
}

impl Table {
    fn new(rows: u64, columns: u64) -> Result<Self, Failure> {
        if rows.max(columns) > MAX_UNKNOWNS as u64 {
            return Err(Failure::too_large(format_args!(
                "a size of {rows} x {columns} is too large: the limit is {MAX_UNKNOWNS} rows or columns"
            )));
        }
        if rows.min(columns) == 0 {
            return Err(Failure::bad_file(format_args!("a size of {rows} x {columns} is empty")));
        }
        Ok(Self {
            rows: rows as usize,
            columns: columns as usize,
            symmetric: false,
            entries: Vec::new(),
            decimal_mark: DecimalMark::Point,
            title_line: None,
        })
    }

    fn push(&mut self, entry: Entry) -> Result<(), Failure> {
        if !entry.value.is_finite() {
            let why = format_args!("is {}, which is not finite", entry.value);
            return Err(entry.failure("not-finite", why));
        }
        if entry.value != 0.0 {
            self.entries.push(entry);
        }
        Ok(())
    }

    fn wrong_shape(&self, expected: impl Display) -> Failure {
        let Self { rows, columns, .. } = self;
        let title = self.title_line.map(|line| format!(" below the title on line {line}"));
        let title = title.unwrap_or_default();
        Failure::size_mismatch(format_args!(
            "found {rows} x {columns} values{title}, but {expected}"
        ))
    }
}

/// Refuses a header that promises more than [`MAX_VALUES`].
fn check_count(values: u64) -> Result<usize, Failure> {
    usize::try_from(values).ok().filter(|&values| values <= MAX_VALUES).ok_or_else(|| {
        Failure::too_large(format_args!("{values} values are too many: the limit is {MAX_VALUES}"))
    })
}

/// What the reader knows beforehand, which settles what a comma means.
#[derive(Clone, Copy)]
enum Expect {
    Matrix,
    Vector { length: usize, matrix_mark: DecimalMark },
}

fn table(bytes: &[u8], expect: Expect) -> Result<Table, Failure> {
    if bytes.starts_with(npy::MAGIC) {
        return npy::parse(bytes);
    }
    let text = text::decode(bytes)?;
    match matrix_market::has_banner(&text) {
        true => matrix_market::parse(&text),
        false => delimited::parse(&text, expect),
    }
}

/// The square matrix in `bytes`. [`Blocks::from_table`](crate::blocks::Blocks::from_table) takes it further.
pub fn matrix(bytes: &[u8]) -> Result<Table, Failure> {
    let table = table(bytes, Expect::Matrix)?;
    let hint = match (table.rows, table.columns) {
        (rows, columns) if rows == columns => return Ok(table),
        (1, _) | (_, 1) => "the matrix comes first, then the right-hand side",
        (4.., 3) => "lines of row, column and value need a Matrix Market header",
        (rows, columns) if rows < columns => "is the file truncated, or are its rows numbered?",
        _ => "are its columns numbered?",
    };
    Err(table.wrong_shape(format_args!("the matrix must be square ({hint})")))
}

/// The column or row of `length` values in `bytes`. `matrix_mark` is the decimal mark of the
/// matrix's file, which is taken to hold here too where these bytes leave it open.
pub fn vector(bytes: &[u8], length: usize, matrix_mark: DecimalMark) -> Result<Vec<f64>, Failure> {
    let table = table(bytes, Expect::Vector { length, matrix_mark })?;
    if ![(length, 1), (1, length)].contains(&(table.rows, table.columns)) {
        return Err(
            table.wrong_shape(format_args!("the matrix needs one column or row of {length}"))
        );
    }
    let mut vector = vec![0.0; length];
    for entry in &table.entries {
        let sum = &mut vector[entry.row + entry.column];
        *sum += entry.value;
        if !sum.is_finite() {
            return Err(entry.failure("not-finite", "is repeated, and the sum is not finite"));
        }
    }
    Ok(vector)
}

/// [`matrix`] of a file.
pub fn matrix_file(path: &Path) -> Result<Table, Failure> {
    contents(path).and_then(|bytes| matrix(&bytes)).map_err(|failure| failure.in_file(path))
}

/// [`vector`] of a file.
pub fn vector_file(path: &Path, length: usize, mark: DecimalMark) -> Result<Vec<f64>, Failure> {
    let vector = contents(path).and_then(|bytes| vector(&bytes, length, mark));
    vector.map_err(|failure| failure.in_file(path))
}

fn contents(path: &Path) -> Result<Vec<u8>, Failure> {
    let unreadable = |error| Failure::bad_file(format_args!("cannot read: {error}"));
    let file = File::open(path).map_err(unreadable)?;
    let mut bytes = Vec::new();
    // A pipe has no length until it is read.
    if file.metadata().map_err(unreadable)?.len() <= MAX_FILE_BYTES {
        file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        if bytes.len() as u64 <= MAX_FILE_BYTES {
            return Ok(bytes);
        }
    }
    Err(Failure::too_large(format_args!("the file exceeds the limit of {MAX_FILE_BYTES} bytes")))
}
