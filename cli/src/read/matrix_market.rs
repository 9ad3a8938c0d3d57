//! Matrix Market: coordinate or array, general or symmetric, real or integer.

use super::number::{self, Cell, DecimalMark};
use super::text::{content_lines, quote};
use super::{Entry, Table, check_count};
use crate::Failure;
use std::collections::HashMap;

const BANNER: &str = "matrixmarket";

/// The line and the words of the banner, which a title or comments may precede.
fn banner(text: &str) -> Option<(usize, Vec<String>)> {
    let is_data = |line: &str| {
        words(line).next().is_some() && words(line).all(|word| number::parse(word).is_some())
    };
    (1..).zip(text.lines()).take_while(|(_, line)| !is_data(line)).find_map(|(number, line)| {
        let marked = line.trim_start_matches([' ', '\t', '"']).strip_prefix('%')?;
        let lower = marked.trim_start_matches(['%', ' ']).to_ascii_lowercase();
        let words: Vec<String> = words(lower.strip_prefix(BANNER)?).map(String::from).collect();
        // A comment may speak of the format too.
        let is_banner = marked.starts_with('%') || words.first().is_some_and(|w| w == "matrix");
        is_banner.then_some((number, words))
    })
}

pub fn has_banner(text: &str) -> bool {
    banner(text).is_some()
}

/// A spreadsheet that saves the file again adds quotes and separators.
fn words(line: &str) -> impl DoubleEndedIterator<Item = &str> {
    let words = line.split(|c: char| c.is_whitespace() || c == ';' || c == '"');
    words.map(|word| word.trim_end_matches(',')).filter(|word| !word.is_empty())
}

struct Header {
    coordinate: bool,
    symmetric: bool,
}

impl Header {
    fn parse(words: &[String]) -> Result<Self, Failure> {
        let choose = |position: usize, allowed: &[&str]| {
            let word = words.get(position);
            allowed.iter().position(|name| word.is_some_and(|word| word == name)).ok_or_else(|| {
                let found = word.map_or("nothing".into(), |word| quote(word));
                let allowed = allowed.join(" or ");
                Failure::bad_file(format_args!("the header has {found} where it needs {allowed}"))
            })
        };
        choose(0, &["matrix"])?;
        let coordinate = choose(1, &["coordinate", "array"])? == 0;
        choose(2, &["real", "integer", "double", "unsigned-integer"])?;
        let symmetric = choose(3, &["general", "symmetric"])? == 1;
        Ok(Self { coordinate, symmetric })
    }

    /// The empty table of the size line, and the number of entries to come.
    fn sizes(&self, line: &str) -> Result<(Table, usize), Failure> {
        let size = |word: &str| match word.bytes().all(|byte| byte.is_ascii_digit()) {
            true => word.parse::<u64>().map(Some).map_err(|_| {
                let limit = super::MAX_UNKNOWNS;
                Failure::too_large(format_args!(
                    "{} exceeds the limit of {limit} rows",
                    quote(word)
                ))
            }),
            false => Ok(None),
        };
        let sizes: Vec<_> = words(line).take(4).map(size).collect::<Result<_, _>>()?;
        let (rows, columns, count) = match (self.coordinate, &sizes[..]) {
            (true, &[Some(rows), Some(columns), Some(count)]) => (rows, columns, Some(count)),
            (false, &[Some(rows), Some(columns)]) => (rows, columns, None),
            _ => {
                let sizes =
                    if self.coordinate { "rows, columns and entries" } else { "rows and columns" };
                let why = format_args!("expected the numbers of {sizes}, found {}", quote(line));
                return Err(Failure::bad_file(why));
            }
        };
        let table = Table { symmetric: self.symmetric, ..Table::new(rows, columns)? };
        if self.symmetric && rows != columns {
            return Err(table.wrong_shape("a symmetric matrix must be square"));
        }
        let dense = if self.symmetric { rows * (rows + 1) / 2 } else { rows * columns };
        Ok((table, check_count(count.unwrap_or(dense))?))
    }
}

pub fn parse(text: &str) -> Result<Table, Failure> {
    let (banner_line, banner) = banner(text).unwrap_or_default();
    let header = Header::parse(&banner).map_err(|failure| failure.on_line(banner_line))?;
    let truncated = |what: &str| {
        Failure::bad_file(format_args!("the file is truncated: it ends {what}"))
            .on_line(text.lines().count())
    };
    let mut lines = content_lines(text).skip_while(|&(line, _)| line <= banner_line);
    let (size_line, sizes) = lines.next().ok_or_else(|| truncated("before the sizes"))?;
    let (mut table, count) = header.sizes(sizes).map_err(|failure| failure.on_line(size_line))?;

    let (places, cells) = match header.coordinate {
        true => coordinates(lines, &table)?,
        false => {
            let cells = |(line, text)| words(text).map(move |text| Cell { line, text });
            let cells: Vec<Cell> = lines.flat_map(cells).collect();
            let first_row = |column| if header.symmetric { column } else { 0 };
            let column = |j| (first_row(j)..table.rows).map(move |i| (i, j));
            ((0..table.columns).flat_map(column).take(cells.len()).collect(), cells)
        }
    };
    if cells.len() < count {
        return Err(truncated(&format!("after {} of {count} entries", cells.len())));
    }
    if let Some(extra) = cells.get(count) {
        return Err(
            extra.failure(&format!("is past the {count} entries that line {size_line} gives"))
        );
    }
    number::check_last_is_whole(text, cells.iter().copied())?;
    table.decimal_mark = number::decimal_mark(cells.iter().copied(), DecimalMark::Point)?;
    for ((row, column), cell) in places.into_iter().zip(cells) {
        table.push(Entry {
            row,
            column,
            value: cell.value(table.decimal_mark)?,
            line: cell.line,
        })?;
    }
    if header.symmetric {
        check_one_triangle(&table)?;
    }
    Ok(table)
}

/// A row and a column, from 0.
type Place = (usize, usize);

fn coordinates<'a>(
    lines: impl Iterator<Item = (usize, &'a str)>,
    table: &Table,
) -> Result<(Vec<Place>, Vec<Cell<'a>>), Failure> {
    let entry = |(line, text)| {
        let mut cells = words(text).map(|text| Cell { line, text });
        let [Some(row), Some(column), Some(value), None] = [(); 4].map(|()| cells.next()) else {
            let why = "is not a row, a column and a value: the line is truncated or damaged";
            return Err(Cell { line, text }.failure(why));
        };
        Ok(((index(row, "row", table.rows)?, index(column, "column", table.columns)?), value))
    };
    lines.map(entry).collect()
}

/// An index from 0. `3.0e+00` serves too, as an array of triplets is saved that way.
fn index(cell: Cell, name: &str, size: usize) -> Result<usize, Failure> {
    let valid = |index: &f64| index.fract() == 0.0 && (1.0..=size as f64).contains(index);
    match cell.text.parse().ok().filter(valid) {
        Some(index) => Ok(index as usize - 1),
        None => Err(cell.failure(&format!("is not a {name} from 1 to {size}"))),
    }
}

/// Readers disagree on whether a pair in a symmetric file adds up or says the same thing twice.
fn check_one_triangle(table: &Table) -> Result<(), Failure> {
    let above = table.entries.iter().filter(|entry| entry.row < entry.column);
    let mirrored: HashMap<Place, usize> = above.map(|e| ((e.column, e.row), e.line)).collect();
    table.entries.iter().try_for_each(|entry| match mirrored.get(&(entry.row, entry.column)) {
        None => Ok(()),
        Some(line) => Err(entry.failure(
            "bad-file",
            format_args!(
                "has its mirror image on line {line}, but a symmetric file holds one triangle: \
                 write `general` in the header"
            ),
        )),
    })
}
