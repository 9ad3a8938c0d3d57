//! Rows of numbers between spaces, tabs, commas or semicolons.

use super::number::{self, Cell, DecimalMark};
use super::text::content_lines;
use super::{Entry, Expect, Table};
use crate::Failure;

/// A line's number and text.
type Line<'a> = (usize, &'a str);

#[derive(Clone, Copy, PartialEq)]
enum Delimiter {
    /// Any run of white space.
    Space,
    /// Each one of this character outside quotes.
    Char(char),
}

pub fn parse(text: &str, expect: Expect) -> Result<Table, Failure> {
    let lines: Vec<Line> = content_lines(text).collect();
    let (titles, lines) = lines.split_at(lines.iter().take_while(|line| is_title(line.1)).count());
    if lines.is_empty() {
        return Err(match titles.first() {
            Some(&(line, text)) => {
                Cell { line, text }.failure("is not a row of numbers, and none follows")
            }
            None => Failure::bad_file("the file is empty, or holds only comments"),
        });
    }
    let declares_semicolon = titles.iter().any(|title| title.1.eq_ignore_ascii_case("sep=;"));
    let (delimiter, expected_mark) = match (declares_semicolon, expect) {
        (true, _) => (Delimiter::Char(';'), DecimalMark::Comma),
        (false, Expect::Matrix) => dialect(lines, DecimalMark::Point),
        (false, Expect::Vector { length, matrix_mark }) => match dialect(lines, matrix_mark) {
            (Delimiter::Char(','), mark) if is_decimal_column(lines, length, mark)? => {
                (Delimiter::Space, mark)
            }
            dialect => dialect,
        },
    };
    let mut rows: Vec<Vec<Cell>> = lines.iter().map(|&line| split(line, delimiter)).collect();
    let heading = titles.last().map(|&title| split(title, delimiter));
    let title_line = drop_labels(&mut rows, heading.as_deref()).or(titles.last().map(|t| t.0));

    let cells = || rows.iter().flatten().copied();
    number::check_last_is_whole(text, cells())?;
    let decimal_mark = match number::decimal_mark(cells(), expected_mark)? {
        // Whole numbers between semicolons say that the vectors beside them have decimal commas.
        DecimalMark::Point if !cells().any(|cell| cell.text.contains('.')) => expected_mark,
        mark => mark,
    };
    let columns = rows.first().map_or(0, Vec::len);
    let mut table =
        Table { decimal_mark, title_line, ..Table::new(rows.len() as u64, columns as u64)? };
    let numbers = &lines[lines.len() - rows.len()..];
    for (row, (cells, &(line, _))) in rows.iter().zip(numbers).enumerate() {
        for (column, cell) in cells.iter().enumerate() {
            if cell.text.is_empty() {
                let why = format_args!("column {} is empty: write 0 for zero", column + 1);
                return Err(Failure::bad_file(why).on_line(line));
            }
            table.push(Entry { row, column, value: cell.value(decimal_mark)?, line })?;
        }
        if cells.len() != columns {
            let (found, first) = (cells.len(), numbers[0].0);
            let hint = if found < columns { ": is the file truncated?" } else { "" };
            let why = format_args!("found {found} values, but line {first} has {columns}{hint}");
            return Err(Failure::bad_file(why).on_line(line));
        }
    }
    Ok(table)
}

/// Whether a line has a word in it. A row with a slip in it may pass for a title, but is then
/// missed in the table's shape, and that error names the line.
fn is_title(line: &str) -> bool {
    let is_word = |word: &str| {
        let word = word.trim_start_matches(|c: char| c.is_ascii_punctuation());
        word.starts_with(char::is_alphabetic) && number::parse(word).is_none()
    };
    let is_rule = !line.contains(char::is_alphanumeric);
    is_rule || line.split(|c: char| c.is_whitespace() || ",;\"".contains(c)).any(is_word)
}

/// The delimiter, and the decimal mark to expect with it.
fn dialect(lines: &[Line], mark: DecimalMark) -> (Delimiter, DecimalMark) {
    let any = |test: &dyn Fn(&str) -> bool| lines.iter().any(|line| test(line.1.trim()));
    // MATLAB ends the rows of a literal with a semicolon.
    let separates = |c| any(&|line| unquoted(line.trim_end_matches(';'), c).nth(1).is_some());
    let beside_space = |line: &str| {
        line.split_whitespace().any(|word| word.starts_with(',') || word.ends_with(','))
    };
    if separates(';') {
        (Delimiter::Char(';'), DecimalMark::Comma)
    } else if separates(',') && any(&beside_space) {
        (Delimiter::Char(','), mark)
    } else if separates('\t')
        && !any(&|line| line.split('\t').any(|cell| cell.trim().contains(' ')))
    {
        (Delimiter::Char('\t'), mark)
    } else if separates(',') && !any(&|line| line.contains(char::is_whitespace)) {
        // A single column in a wider sheet has its semicolons at the end.
        let one_column =
            lines.iter().all(|line| number::parse(line.1.trim_end_matches(';')).is_some());
        match one_column && any(&|line| line.ends_with(';')) {
            true => (Delimiter::Char(';'), DecimalMark::Comma),
            false => (Delimiter::Char(','), mark),
        }
    } else {
        (Delimiter::Space, mark)
    }
}

/// Whether lines such as `1,5` are a vector with decimal commas, and not two columns.
fn is_decimal_column(lines: &[Line], length: usize, mark: DecimalMark) -> Result<bool, Failure> {
    let texts = || lines.iter().map(|line| line.1.trim());
    let is_decimal = |text: &str| {
        !text.contains('.')
            && !text.ends_with(',')
            && !text.starts_with(',')
            && number::parse(text).is_some()
    };
    if (lines.len() == 1 && length != 1) || !texts().all(is_decimal) {
        return Ok(false);
    }
    // Nobody writes a second column of whole numbers so.
    let only_decimal = |text: &str| {
        text.split_once(',').is_none_or(|(whole, fraction)| {
            whole == "-0" || fraction.len() > 3 || fraction.len() > 1 && fraction.starts_with('0')
        })
    };
    if mark == DecimalMark::Comma || texts().any(only_decimal) {
        return Ok(true);
    }
    let (line, text) = lines[0];
    Err(Cell { line, text }.failure(
        "is ambiguous: it may be two columns, where a vector has one, or have a decimal comma \
         (then add the line `sep=;` at the top, or use decimal points)",
    ))
}

fn unquoted(line: &str, delimiter: char) -> impl Iterator<Item = &str> {
    let mut quoted = false;
    line.split(move |c| {
        quoted ^= c == '"';
        c == delimiter && !quoted
    })
}

/// The cells of a line, less their quotes and the empty ones at the end.
fn split((line, text): Line<'_>, delimiter: Delimiter) -> Vec<Cell<'_>> {
    let text = text.trim_end().trim_end_matches(';');
    let texts: Vec<&str> = match delimiter {
        Delimiter::Space => text.split_whitespace().collect(),
        Delimiter::Char(delimiter) => unquoted(text, delimiter).collect(),
    };
    let bare = texts.into_iter().map(|text| text.trim().trim_matches(['"', '\'']).trim());
    let mut cells: Vec<Cell> = bare.map(|text| Cell { line, text }).collect();
    cells.truncate(cells.iter().rposition(|cell| !cell.text.is_empty()).map_or(0, |last| last + 1));
    cells
}

/// Drops empty columns on the left, and the row and column numbers of a data frame, which an empty
/// corner gives away. Returns the line of the column numbers.
fn drop_labels(rows: &mut Vec<Vec<Cell>>, heading: Option<&[Cell]>) -> Option<usize> {
    let indent = |row: &[Cell]| row.iter().take_while(|cell| cell.text.is_empty()).count();
    let margin = rows.iter().map(|row| indent(row)).min().unwrap_or(0);
    let counts = |cells: &mut dyn Iterator<Item = Option<&Cell>>| {
        let numbers: Option<Vec<usize>> = cells.map(|cell| cell?.text.parse().ok()).collect();
        numbers.is_some_and(|n| {
            n.first().is_some_and(|&first| first <= 1 && (first..).zip(&n).all(|(i, &n)| i == n))
        })
    };
    let numbered = |rows: &[Vec<Cell>]| counts(&mut rows.iter().map(|row| row.get(margin)));
    let has_corner = |row: &[Cell]| indent(row) == margin + 1;

    let mut heading_line = None;
    let labelled = if has_corner(&rows[0]) && numbered(&rows[1..]) {
        heading_line = rows.remove(0).first().map(|cell| cell.line);
        true
    } else {
        heading.is_some_and(has_corner) && rows[0].len() > margin + 1 && numbered(rows)
    };
    for row in rows {
        row.drain(..row.len().min(margin + usize::from(labelled)));
    }
    heading_line
}
