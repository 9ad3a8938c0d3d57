//! Which characters of a delimited text separate its values, and which mark their decimals.

use super::Expect;
use super::number::{self, Cell, DecimalMark};
use crate::Failure;

/// A line's number and text.
pub type Line<'a> = (usize, &'a str);

#[derive(Clone, Copy, PartialEq)]
pub enum Delimiter {
    /// Any run of white space.
    Space,
    /// Each one of this character outside quotes.
    Char(char),
}

/// The delimiter of `lines`, and the decimal mark to expect with it.
pub fn detect(
    titles: &[Line],
    lines: &[Line],
    expect: Expect,
) -> Result<(Delimiter, DecimalMark), Failure> {
    if titles.iter().any(|title| title.1.trim().eq_ignore_ascii_case("sep=;")) {
        return Ok((Delimiter::Char(';'), DecimalMark::Comma));
    }
    Ok(match expect {
        Expect::Matrix => of(lines, DecimalMark::Point),
        Expect::Vector { length, matrix_mark } => match of(lines, matrix_mark) {
            (Delimiter::Char(','), mark) if is_one_column(lines, length, mark)? => {
                (Delimiter::Space, mark)
            }
            dialect => dialect,
        },
    })
}

/// [`detect`] from the lines alone, where commas without spaces are delimiters.
pub fn of(lines: &[Line], mark: DecimalMark) -> (Delimiter, DecimalMark) {
    let any = |test: &dyn Fn(&str) -> bool| lines.iter().any(|line| test(line.1.trim()));
    // MATLAB ends the rows of a literal with a semicolon.
    let separates = |c| any(&|line| unquoted(line.trim_end_matches(';'), c).nth(1).is_some());
    let beside_space = |line: &str| {
        line.split_whitespace().any(|word| word.starts_with(',') || word.ends_with(','))
    };
    let holds_several = |text: &str| {
        let cell = Cell { line: 0, text: text.trim() };
        cell.text.contains(' ') && cell.value(DecimalMark::Comma).is_err()
    };
    if separates(';') {
        (Delimiter::Char(';'), DecimalMark::Comma)
    } else if separates(',') && any(&beside_space) {
        (Delimiter::Char(','), mark)
    } else if separates('\t') && !any(&|line| line.split('\t').any(holds_several)) {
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

/// Whether lines such as `1,5` are a vector with commas in its numbers, and not two columns.
fn is_one_column(lines: &[Line], length: usize, mark: DecimalMark) -> Result<bool, Failure> {
    let cells = || lines.iter().map(|&(line, text)| Cell { line, text: text.trim() });
    let all_numbers = |mark| {
        cells().all(|cell| cell.text.trim_matches(',') == cell.text && cell.value(mark).is_ok())
    };
    let is_ragged = cells().any(|cell| !cell.text.contains(','));
    if lines.len() == 1 && length != 1 {
        return Ok(false);
    }
    if !all_numbers(DecimalMark::Comma) {
        return Ok(is_ragged && all_numbers(DecimalMark::Point));
    }
    // A second column of whole numbers is hardly written so, unless the first numbers the rows.
    let halves = || cells().filter_map(|cell| cell.text.split_once(','));
    let is_decimal = |(whole, fraction): (&str, &str)| {
        whole == "-0" || fraction.len() > 3 || fraction.len() > 1 && fraction.starts_with('0')
    };
    let looks_decimal = halves().any(is_decimal) && !counts_up(halves().map(|(whole, _)| whole));
    if mark == DecimalMark::Comma || is_ragged || looks_decimal {
        return Ok(true);
    }
    let (line, text) = lines[0];
    Err(Cell { line, text }.failure(
        "is ambiguous: it may be two columns, where a vector has one, or have a decimal comma \
         (then add the line `sep=;` at the top, or use decimal points)",
    ))
}

/// Whether `texts` are 0, 1, 2, … or 1, 2, 3, ….
pub fn counts_up<'a>(texts: impl Iterator<Item = &'a str>) -> bool {
    let mut numbers = texts.map(|text| text.parse::<usize>().ok());
    let Some(Some(first @ 0..=1)) = numbers.next() else { return false };
    numbers.zip(first + 1..).all(|(number, expected)| number == Some(expected))
}

fn unquoted(line: &str, delimiter: char) -> impl Iterator<Item = &str> {
    let mut quoted = false;
    line.split(move |c| {
        quoted ^= c == '"';
        c == delimiter && !quoted
    })
}

/// The cells of a line, less their quotes and the empty ones at the end.
pub fn split((line, text): Line<'_>, delimiter: Delimiter) -> Vec<Cell<'_>> {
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
