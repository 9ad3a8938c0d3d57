//! NumPy's `.npy`: floats or integers, in either order and either byte order.

use super::{Entry, Table, check_count};
use crate::Failure;
use npyz::{DType, Deserialize, NpyFile, NpyHeader, Order, TypeChar};

pub const MAGIC: &[u8] = b"\x93NUMPY";

/// NumPy's own limit.
const MAX_HEADER_BYTES: usize = 10_000;

pub fn parse(bytes: &[u8]) -> Result<Table, Failure> {
    check_header(bytes)?;
    let mut data = bytes;
    let header = NpyHeader::from_reader(&mut data).map_err(|_| damaged_header())?;
    let mut table = match *header.shape() {
        [] => Table::new(1, 1),
        [rows] => Table::new(rows, 1),
        [rows, columns] => Table::new(rows, columns),
        ref shape => Err(Failure::size_mismatch(format_args!(
            "the array has the shape {shape:?}, but a matrix or a vector has at most two axes"
        ))),
    }?;
    let count = check_count(table.rows as u64 * table.columns as u64)?;
    let DType::Plain(scalar) = header.dtype() else { return Err(unsupported("records")) };
    let read: fn(NpyFile<&[u8]>, &mut Table) -> Result<(), Failure> =
        match (scalar.type_char(), scalar.size_field()) {
            (TypeChar::Float, 8) => |file, table| fill(file, table, |value: f64| value),
            (TypeChar::Float, 4) => |file, table| fill(file, table, |value: f32| value.into()),
            (TypeChar::Int, 8) => |file, table| fill(file, table, |value: i64| value as f64),
            (TypeChar::Int, 4) => |file, table| fill(file, table, |value: i32| value.into()),
            _ => return Err(unsupported(&format!("values of the type {scalar}"))),
        };
    let width = scalar.size_field() as usize;
    if data.len() / width < count {
        return Err(Failure::bad_file(format_args!(
            "the file is truncated: it ends at byte {}, after {} of {count} values",
            bytes.len(),
            data.len() / width
        )));
    }
    if data.len() > count * width {
        let why = format_args!("the file goes on after the {count} values of its array");
        return Err(Failure::bad_file(why));
    }
    read(NpyFile::with_header(header, data), &mut table)?;
    Ok(table)
}

/// Bounds what the header's parser is given: it allocates the length that the file claims, takes
/// time exponential in the nesting of brackets, and multiplies the sizes unchecked.
fn check_header(bytes: &[u8]) -> Result<(), Failure> {
    let truncated = || {
        let end = bytes.len();
        Failure::bad_file(format_args!(
            "the file is truncated: it ends at byte {end}, in its header"
        ))
    };
    let (length, rest) = match bytes[MAGIC.len()..] {
        [1, _, a, b, ref rest @ ..] => (u16::from_le_bytes([a, b]).into(), rest),
        [_, _, a, b, c, d, ref rest @ ..] => (u32::from_le_bytes([a, b, c, d]) as usize, rest),
        _ => return Err(truncated()),
    };
    if length > MAX_HEADER_BYTES {
        return Err(Failure::too_large(format_args!(
            "a header of {length} bytes exceeds the limit of {MAX_HEADER_BYTES}"
        )));
    }
    let header = String::from_utf8_lossy(rest.get(..length).ok_or_else(truncated)?);
    if header.contains('[') {
        return Err(unsupported("records"));
    }
    let shape = header.split_once('(').and_then(|(_, rest)| rest.split_once(')'));
    let (Some((shape, _)), 2) = (shape, header.matches(['(', '{']).count()) else {
        return Err(damaged_header());
    };
    let mut values = 1.0;
    for size in shape.split(',').map(str::trim).filter(|size| !size.is_empty()) {
        if !size.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err(damaged_header());
        }
        values *= size.parse::<f64>().map_err(|_| damaged_header())?.max(1.0);
    }
    check_count(values as u64).map(drop)
}

fn fill<V: Deserialize>(
    file: NpyFile<&[u8]>,
    table: &mut Table,
    widen: fn(V) -> f64,
) -> Result<(), Failure> {
    let order = file.order();
    for (index, value) in file.data().map_err(Failure::bad_file)?.enumerate() {
        let (row, column) = match order {
            Order::C => (index / table.columns, index % table.columns),
            Order::Fortran => (index % table.rows, index / table.rows),
        };
        table.push(Entry {
            row,
            column,
            value: widen(value.map_err(Failure::bad_file)?),
            line: 0,
        })?;
    }
    Ok(())
}

fn damaged_header() -> Failure {
    Failure::bad_file("the .npy header is damaged, or describes no plain array")
}

fn unsupported(what: &str) -> Failure {
    Failure::bad_file(format_args!("the array holds {what}: save it as float64 or float32"))
}
