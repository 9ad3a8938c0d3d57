//! The instructions that compute one register from others.
//!
//! Floating point rounds to nearest and keeps subnormals. Approximate instructions are left out,
//! since an exact result in their place would flatter the kernel.

use super::program::{Compute, Row, Update};
use super::syntax::{Class, Type};
use crate::memory::{LOCAL, SHARED};

/// The types of an instruction's inputs, and what it does with them.
pub type Decoded = (Vec<Type>, Compute);

/// Applies `f` in all lanes, so that the loop is vectorised, and keeps the active ones.
pub fn lanewise(f: impl Fn([u64; 4]) -> u64 + Send + Sync + 'static) -> Compute {
    Box::new(move |registers, instruction, mask| {
        let input = |k: usize| &registers[instruction.inputs[k] as usize].0;
        let (a, b, c, d) = (input(0), input(1), input(2), input(3));
        let result = Row::from_fn(|lane| f([a[lane], b[lane], c[lane], d[lane]]));
        registers[instruction.outputs[0] as usize].assign(&result, mask);
    })
}

/// Like [`lanewise`] for what is rare or cannot be vectorised: all of these share one loop.
fn scalar(f: impl Fn([u64; 4]) -> u64 + Send + Sync + 'static) -> Compute {
    let f: Box<dyn Fn([u64; 4]) -> u64 + Send + Sync> = Box::new(f);
    lanewise(f)
}

/// `words` is an opcode split at its dots.
pub fn decode(words: &[&str]) -> Option<Decoded> {
    let (last, words) = words.split_last()?;
    let t = Type::named(last)?;
    Some(match *words {
        ["mov"] => (vec![t], lanewise(|[a, ..]| a)),
        ["selp"] => {
            (vec![t, t, Type::PREDICATE], lanewise(|[a, b, p, _]| if p & 1 != 0 { a } else { b }))
        }
        ["setp", relation] => (vec![t, t], compare(relation, t)?),
        ["cvt", ref rounding @ .., to] => (vec![t], convert(rounding, Type::named(to)?, t)?),
        ["cvta", ref rest @ ..] if t == Type::U64 => (vec![t], convert_address(rest)?),
        _ if t.class == Class::Float && t.bits == 32 => single(words, t)?,
        _ if t.class == Class::Float => double(words, t)?,
        _ if matches!(t.class, Class::Bits | Class::Predicate) => bitwise(words, t)?,
        _ => integer(words, t)?,
    })
}

macro_rules! floating_point {
    ($name:ident, $float:ty) => {
        fn $name(words: &[&str], t: Type) -> Option<Decoded> {
            fn of(f: impl Fn($float, $float, $float) -> $float + Send + Sync + 'static) -> Compute {
                let real = |bits: u64| <$float>::from_bits(bits as _);
                lanewise(move |[a, b, c, _]| f(real(a), real(b), real(c)).to_bits().into())
            }
            let (inputs, compute) = match *words {
                ["add"] | ["add", "rn"] => (2, of(|a, b, _| a + b)),
                ["sub"] | ["sub", "rn"] => (2, of(|a, b, _| a - b)),
                ["mul"] | ["mul", "rn"] => (2, of(|a, b, _| a * b)),
                ["fma" | "mad", "rn"] => (3, of(<$float>::mul_add)),
                ["div", "rn"] => (2, of(|a, b, _| a / b)),
                ["rcp", "rn"] => (1, of(|a, _, _| 1.0 / a)),
                ["sqrt", "rn"] => (1, of(|a, _, _| a.sqrt())),
                ["neg"] => (1, of(|a, _, _| -a)),
                ["abs"] => (1, of(|a, _, _| a.abs())),
                ["copysign"] => (2, of(|a, b, _| b.copysign(a))),
                // A NaN loses to a number, and −0 is less than +0.
                ["min" | "max"] => {
                    let max = words[0] == "max";
                    let wins = move |a: $float, b: $float| {
                        b.is_nan() || !a.is_nan() && a.total_cmp(&b).is_gt() == max
                    };
                    (2, of(move |a, b, _| if wins(a, b) { a } else { b }))
                }
                ["testp", property] => {
                    let test = match property {
                        "finite" => <$float>::is_finite,
                        "infinite" => <$float>::is_infinite,
                        "notanumber" => <$float>::is_nan,
                        _ => return None,
                    };
                    (1, scalar(move |[a, ..]| test(<$float>::from_bits(a as _)).into()))
                }
                _ => return None,
            };
            Some((vec![t; inputs], compute))
        }
    };
}
floating_point!(single, f32);
floating_point!(double, f64);

/// An integer of any type, exactly.
fn exact(t: Type, value: u64) -> i128 {
    let value = t.extend(value);
    if t.class == Class::Signed { (value as i64).into() } else { value.into() }
}

/// Maps integers of a type to `i64`, keeping their order.
fn rank(t: Type) -> impl Fn(u64) -> i64 + Copy {
    let flip = if t.class == Class::Signed { 0 } else { i64::MIN };
    move |value| (value << (64 - t.bits)) as i64 ^ flip
}

fn integer(words: &[&str], t: Type) -> Option<Decoded> {
    let rank = rank(t);
    // `mul` is `mad` with the absent third input, which is zero.
    let terms = if words.first() == Some(&"mad") { 3 } else { 2 };
    let (inputs, compute) = match *words {
        ["add"] => (2, lanewise(|[a, b, ..]| a.wrapping_add(b))),
        ["sub"] => (2, lanewise(|[a, b, ..]| a.wrapping_sub(b))),
        ["neg"] => (1, lanewise(|[a, ..]| a.wrapping_neg())),
        ["abs"] => (1, scalar(move |[a, ..]| exact(t, a).unsigned_abs() as u64)),
        ["min"] => (2, lanewise(move |[a, b, ..]| if rank(a) < rank(b) { a } else { b })),
        ["max"] => (2, lanewise(move |[a, b, ..]| if rank(a) > rank(b) { a } else { b })),
        ["mul" | "mad", "lo"] => {
            (terms, lanewise(|[a, b, c, _]| a.wrapping_mul(b).wrapping_add(c)))
        }
        ["mul" | "mad", "wide"] if t.bits < 64 => {
            let product = move |a, b| t.extend(a).wrapping_mul(t.extend(b));
            (terms, lanewise(move |[a, b, c, _]| product(a, b).wrapping_add(c)))
        }
        ["mul" | "mad", "hi"] => {
            let high = move |a, b| (exact(t, a).wrapping_mul(exact(t, b)) >> t.bits) as u64;
            (terms, scalar(move |[a, b, c, _]| high(a, b).wrapping_add(c)))
        }
        // Division by zero has no defined result, and does not trap.
        ["div" | "rem"] => {
            let remainder = words[0] == "rem";
            let divide = move |[a, b, ..]: [u64; 4]| {
                let (a, b) = (t.extend(a), t.extend(b));
                let quotient = match t.class {
                    _ if b == 0 => !0,
                    Class::Signed => (a as i64).wrapping_div(b as i64) as u64,
                    _ => a / b,
                };
                if remainder { a.wrapping_sub(quotient.wrapping_mul(b)) } else { quotient }
            };
            (2, lanewise(divide))
        }
        ["shr"] if t.class == Class::Signed => {
            (2, lanewise(move |[a, n, ..]| (t.extend(a) as i64 >> (n as u32).min(63)) as u64))
        }
        ["shr"] => return bitwise(words, t),
        ["bfe"] => {
            let extract = move |[a, start, length, _]: [u64; 4]| {
                let field = (exact(t, a) >> (start & 255).min(127)) as u64;
                match length as u32 & 255 {
                    0 => 0,
                    bits => Type { bits: bits.min(64), ..t }.extend(field),
                }
            };
            (3, scalar(extract))
        }
        _ => return None,
    };
    Some((vec![t; inputs], compute))
}

fn bitwise(words: &[&str], t: Type) -> Option<Decoded> {
    let spare = 64 - t.bits;
    let (inputs, compute) = match *words {
        ["and"] => (2, lanewise(|[a, b, ..]| a & b)),
        ["or"] => (2, lanewise(|[a, b, ..]| a | b)),
        ["xor"] => (2, lanewise(|[a, b, ..]| a ^ b)),
        ["not"] => (1, lanewise(|[a, ..]| !a)),
        ["shl"] => (2, lanewise(|[a, n, ..]| a.unbounded_shl(n as u32))),
        ["shr"] => (2, lanewise(move |[a, n, ..]| t.extend(a).unbounded_shr(n as u32))),
        ["popc"] => (1, scalar(move |[a, ..]| t.extend(a).count_ones().into())),
        ["clz"] => (1, scalar(move |[a, ..]| (t.extend(a).leading_zeros() - spare).into())),
        ["brev"] => (1, scalar(move |[a, ..]| a.reverse_bits() >> spare)),
        ["shf", side @ ("l" | "r"), mode @ ("wrap" | "clamp")] if t.bits == 32 => {
            let (left, wrap) = (side == "l", mode == "wrap");
            let funnel = move |[low, high, n, _]: [u64; 4]| {
                let n = if wrap { n as u32 % 32 } else { (n as u32).min(32) };
                join(low, high) >> if left { 32 - n } else { n }
            };
            (3, scalar(funnel))
        }
        ["bfi"] => {
            let insert = |[a, b, start, length]: [u64; 4]| {
                let (start, length) = (start as u32 & 255, length as u32 & 255);
                let field = (!u64::MAX.unbounded_shl(length)).unbounded_shl(start);
                a.unbounded_shl(start) & field | b & !field
            };
            (4, scalar(insert))
        }
        // Each digit of the selector picks a byte, or with its top bit set that byte's sign.
        ["prmt"] if t.bits == 32 => {
            let permute = |[low, high, selector, _]: [u64; 4]| {
                let pick = |digit: u64| {
                    let byte = join(low, high).to_le_bytes()[digit as usize & 7];
                    if digit & 8 == 0 { byte } else { (byte as i8 >> 7) as u8 }
                };
                u32::from_le_bytes([0, 4, 8, 12].map(|at| pick(selector >> at))).into()
            };
            (3, scalar(permute))
        }
        _ => return None,
    };
    Some((vec![t; inputs], compute))
}

fn join(low: u64, high: u64) -> u64 {
    high << 32 | low & 0xffff_ffff
}

/// A float of either type, exactly.
#[inline(always)]
fn real(t: Type, bits: u64) -> f64 {
    if t.bits == 32 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) }
}

/// The nearest float of a type.
pub fn rounded(t: Type, value: f64) -> u64 {
    if t.bits == 32 { (value as f32).to_bits().into() } else { value.to_bits() }
}

fn compare(relation: &str, t: Type) -> Option<Compute> {
    let float = t.class == Class::Float;
    let (relation, unordered) = match (relation, relation.strip_suffix('u')) {
        (_, Some(relation)) if float => (relation, true),
        ("nan", _) => (relation, true),
        _ => (relation, false),
    };
    let [less, equal, greater] = match (relation, t.class) {
        ("eq", _) => [false, true, false],
        ("ne", _) => [true, false, true],
        (_, Class::Bits | Class::Predicate) => return None,
        ("lt", _) | ("lo", Class::Unsigned) => [true, false, false],
        ("le", _) | ("ls", Class::Unsigned) => [true, true, false],
        ("gt", _) | ("hi", Class::Unsigned) => [false, false, true],
        ("ge", _) | ("hs", Class::Unsigned) => [false, true, true],
        ("num", Class::Float) => [true; 3],
        ("nan", Class::Float) => [false; 3],
        _ => return None,
    };
    Some(if float {
        lanewise(move |[a, b, ..]| {
            let (a, b) = (real(t, a), real(t, b));
            let ordered = (a < b) & less | (a == b) & equal | (a > b) & greater;
            (ordered | (a.is_nan() | b.is_nan()) & unordered).into()
        })
    } else {
        let rank = rank(t);
        lanewise(move |[a, b, ..]| {
            let (a, b) = (rank(a), rank(b));
            ((a < b) & less | (a == b) & equal | (a > b) & greater).into()
        })
    })
}

fn convert(rounding: &[&str], to: Type, from: Type) -> Option<Compute> {
    let whole: Option<fn(f64) -> f64> = match rounding {
        ["rni"] => Some(f64::round_ties_even),
        ["rzi"] => Some(f64::trunc),
        ["rmi"] => Some(f64::floor),
        ["rpi"] => Some(f64::ceil),
        _ => None,
    };
    Some(match (from.class == Class::Float, to.class == Class::Float, rounding) {
        (false, false, []) => lanewise(move |[a, ..]| to.extend(from.extend(a))),
        // Straight to `f32`: by way of `f64` it would round twice.
        (false, true, ["rn"]) if to.bits == 32 => {
            scalar(move |[a, ..]| (exact(from, a) as f32).to_bits().into())
        }
        (false, true, ["rn"]) => scalar(move |[a, ..]| (exact(from, a) as f64).to_bits()),
        (true, true, [] | ["rn"]) => lanewise(move |[a, ..]| rounded(to, real(from, a))),
        (true, true, _) => {
            let whole = whole?;
            scalar(move |[a, ..]| rounded(to, whole(real(from, a))))
        }
        (true, false, _) => {
            let (whole, sign) = (whole?, 1 << (to.bits - 1));
            let least = if to.class == Class::Signed { -sign } else { 0 };
            let nan = if from.bits == 64 || to.bits == 64 { sign } else { 0 };
            scalar(move |[a, ..]| {
                let value = whole(real(from, a));
                let saturated = (value as i128).clamp(least, least + 2 * sign - 1);
                to.extend(if value.is_nan() { nan } else { saturated } as u64)
            })
        }
        _ => return None,
    })
}

fn convert_address(words: &[&str]) -> Option<Compute> {
    let window = match *words.last()? {
        "global" | "const" => 0,
        "shared" => SHARED,
        "local" => LOCAL,
        _ => return None,
    };
    Some(match words {
        ["to", _] => lanewise(move |[a, ..]| a.wrapping_sub(window)),
        [_] if window == 0 => lanewise(|[a, ..]| a),
        [_] => lanewise(move |[a, ..]| window | a & 0xffff_ffff),
        _ => return None,
    })
}

/// The operation of an `atom` or `red`.
pub fn update(name: &str, t: Type) -> Option<Update> {
    let rank = rank(t);
    Some(match name {
        // The sum of two `f32` in `f64` rounds to the same `f32` as the exact one.
        "add" if t.class == Class::Float => {
            Box::new(move |old, b, _| rounded(t, real(t, old) + real(t, b)))
        }
        _ if t.class == Class::Float => return None,
        "add" => Box::new(|old, b, _| old.wrapping_add(b)),
        "and" => Box::new(|old, b, _| old & b),
        "or" => Box::new(|old, b, _| old | b),
        "xor" => Box::new(|old, b, _| old ^ b),
        "exch" => Box::new(|_, b, _| b),
        "cas" => Box::new(move |old, b, c| if rank(old) == rank(b) { c } else { old }),
        "min" => Box::new(move |old, b, _| if rank(b) < rank(old) { b } else { old }),
        "max" => Box::new(move |old, b, _| if rank(b) > rank(old) { b } else { old }),
        "inc" => Box::new(move |old, b, _| if rank(old) >= rank(b) { 0 } else { old + 1 }),
        "dec" => {
            Box::new(move |old, b, _| if old == 0 || rank(old) > rank(b) { b } else { old - 1 })
        }
        _ => return None,
    })
}
