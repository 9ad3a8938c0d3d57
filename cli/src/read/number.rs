//! Numbers as programs and spreadsheets write them.

use super::text::quote;
use crate::Failure;

/// What stands between the whole part and the fraction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DecimalMark {
    /// `1.5`
    #[default]
    Point,
    /// `1,5`
    Comma,
}

/// The text of one value, and the line that it stands on.
#[derive(Clone, Copy)]
pub struct Cell<'a> {
    pub line: usize,
    pub text: &'a str,
}

impl Cell<'_> {
    pub fn failure(&self, predicate: &str) -> Failure {
        Failure::bad_file(format_args!("{} {predicate}", quote(self.text))).on_line(self.line)
    }

    pub fn value(&self, mark: DecimalMark) -> Result<f64, Failure> {
        if mark == DecimalMark::Comma && self.text.contains('.') {
            return Err(self.failure(
                "has a point, but the file also has commas within numbers: \
                 save it with one decimal mark and no thousands separator",
            ));
        }
        parse(self.text).ok_or_else(|| self.failure("is not a number"))
    }
}

/// A number with either decimal mark, and with `e` or Fortran's `d` before its exponent.
pub fn parse(text: &str) -> Option<f64> {
    text.parse().or_else(|_| text.replace(',', ".").replace(['d', 'D'], "e").parse()).ok()
}

/// The decimal mark of `cells`. `1,234` alone is ambiguous, unless commas are `expected`.
pub fn decimal_mark<'a>(
    cells: impl Iterator<Item = Cell<'a>>,
    expected: DecimalMark,
) -> Result<DecimalMark, Failure> {
    let mut with_comma = cells.filter(|cell| cell.text.contains(',')).peekable();
    let Some(&first) = with_comma.peek() else { return Ok(DecimalMark::Point) };
    if expected == DecimalMark::Point && with_comma.all(|cell| may_group_thousands(cell.text)) {
        return Err(first.failure(
            "is ambiguous, as its comma may be a decimal mark or separate thousands: \
             save the file with decimal points and no thousands separator",
        ));
    }
    Ok(DecimalMark::Comma)
}

fn may_group_thousands(text: &str) -> bool {
    let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    text.trim_start_matches(['+', '-']).split_once(',').is_some_and(|(head, tail)| {
        let leads = (1..=3).contains(&head.len()) && !head.starts_with('0');
        leads && tail.len() == 3 && digits(head) && digits(tail)
    })
}

/// Refuses a `text` that stops within its last value. No count reveals that, but the format does,
/// where all other values have an exponent and one width, as NumPy, SciPy and MATLAB write them.
pub fn check_last_is_whole<'a>(
    text: &str,
    mut cells: impl DoubleEndedIterator<Item = Cell<'a>>,
) -> Result<(), Failure> {
    let Some(last) = cells.next_back().filter(|last| text.ends_with(last.text)) else {
        return Ok(());
    };
    let width = |cell: Cell| cell.text.trim_start_matches(['+', '-']).len();
    let has_exponent = |cell: Cell| cell.text.contains(['e', 'E']);
    let (Some(first), Some(second)) = (cells.next(), cells.next()) else { return Ok(()) };
    let like_first = |cell| has_exponent(cell) && width(cell) == width(first);
    if width(last) < width(first) && [first, second].into_iter().chain(cells).all(like_first) {
        return Err(last.failure(
            "is shorter than all other values and has no line ending: the file looks truncated \
             (if it is whole, end the line)",
        ));
    }
    Ok(())
}
