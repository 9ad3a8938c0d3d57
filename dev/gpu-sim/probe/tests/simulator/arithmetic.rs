//! Arithmetic in NVRTC's PTX, bit for bit against Rust's, on edge cases and random values.

use crate::rig::Kernel;
use fastrand::Rng;

/// A type that has the same name in Rust and in the tests' CUDA.
trait Value: Copy + std::fmt::Debug {
    const NAME: &str;
    fn edges() -> Vec<Self>;
    fn random(random: &mut Rng) -> Self;
    fn bits(self) -> u64;
    fn matches(self, bits: u64) -> bool {
        self.bits() == bits
    }
}

macro_rules! integers {
    ($($t:ident)*) => {$(
        impl Value for $t {
            const NAME: &str = stringify!($t);
            fn edges() -> Vec<Self> {
                vec![0, 1, 2, 31, 32, 64, !0, !1, Self::MIN, Self::MAX, Self::MAX / 2 + 1]
            }
            fn random(random: &mut Rng) -> Self {
                random.$t(..) >> random.u32(..Self::BITS)
            }
            fn bits(self) -> u64 {
                self as u64 & u64::MAX >> (64 - Self::BITS)
            }
        }
    )*};
}
integers!(i8 u8 i16 u16 i32 u32 i64 u64);

macro_rules! floats {
    ($($t:ident)*) => {$(
        impl Value for $t {
            const NAME: &str = stringify!($t);
            fn edges() -> Vec<Self> {
                let sizes = [0.0, 1.0, 1.5, 2.5, 3e9, Self::from_bits(3), Self::MAX, Self::INFINITY];
                sizes.into_iter().flat_map(|size| [size, -size]).chain([Self::NAN]).collect()
            }
            fn random(random: &mut Rng) -> Self {
                (random.$t() - 0.5) * Self::powi(1.7, random.i32(-40..90))
            }
            fn bits(self) -> u64 {
                self.to_bits().into()
            }
            fn matches(self, bits: u64) -> bool {
                self.bits() == bits || self.is_nan() && Self::from_bits(bits as _).is_nan()
            }
        }
    )*};
}
floats!(f32 f64);

/// A CUDA expression in `a`, `b` and `c`, and its twin in Rust.
type Case<T, R> = (&'static str, fn(T, T, T) -> R);

fn check<T: Value, R: Value>(cases: &[Case<T, R>]) {
    let (mut random, edges) = (Rng::with_seed(5), T::edges());
    let mut inputs = Vec::new();
    for (&a, &b) in edges.iter().flat_map(|a| edges.iter().map(move |b| (a, b))) {
        inputs.push([a, b, edges[random.usize(..edges.len())]]);
    }
    inputs.resize_with(1024, || [(); 3].map(|()| T::random(&mut random)));

    let (t, r, width) = (T::NAME, R::NAME, 3 + cases.len());
    let mut body = format!("u64 *p = (u64 *)g + {width} * ID;");
    body += &format!("{t} a = *({t} *)p, b = *({t} *)(p + 1), c = *({t} *)(p + 2);");
    for (slot, (expression, _)) in (3..).zip(cases) {
        body += &format!("*({r} *)(p + {slot}) = {expression};\n");
    }
    let row = |input: &[T; 3]| input.map(T::bits).into_iter().chain(vec![0; cases.len()]);
    let (rows, _) =
        Kernel::new(&body).run((8, 128), &inputs.iter().flat_map(row).collect::<Vec<_>>());
    for (&[a, b, c], row) in inputs.iter().zip(rows.chunks(width)) {
        for ((expression, twin), &got) in cases.iter().zip(&row[3..]) {
            let want = twin(a, b, c);
            assert!(
                want.matches(got),
                "{expression} of {t} {a:?}, {b:?}, {c:?} is {want:?}, not {got:#x}"
            );
        }
    }
}

macro_rules! comparisons {
    ($t:ty) => {
        check::<$t, u32>(&[
            ("a < b", |a, b, _| (a < b).into()),
            ("a <= b", |a, b, _| (a <= b).into()),
            ("a > b", |a, b, _| (a > b).into()),
            ("a >= b", |a, b, _| (a >= b).into()),
            ("a == b", |a, b, _| (a == b).into()),
            ("a != c", |a, _, c| (a != c).into()),
            ("!(a < c)", |a, _, c| 1 - u32::from(a < c)),
            ("!(b >= c)", |_, b, c| 1 - u32::from(b >= c)),
            ("(a < b && b != c) ^ (c < a || a == b)", |a, b, c| {
                ((a < b && b != c) ^ (c < a || a == b)).into()
            }),
        ])
    };
}

macro_rules! integer_tests {
    ($($name:ident: $t:ident)*) => {$(
        #[test]
        fn $name() {
            // Signed overflow is undefined in C++, so what may overflow is done in `u64`.
            check::<$t, $t>(&[
                ("(u64)a + b", |a, b, _| a.wrapping_add(b)),
                ("(u64)a - b", |a, b, _| a.wrapping_sub(b)),
                ("-(u64)a", |a, _, _| a.wrapping_neg()),
                ("(u64)a * b + c", |a, b, c| a.wrapping_mul(b).wrapping_add(c)),
                ("b && ~b && (i8)b != -1 ? a / b : 0", |a, b, _| if b != 0 && b as i8 != -1 { a / b } else { 0 }),
                ("c && ~c && (i8)c != -1 ? a % c : 0", |a, _, c| if c != 0 && c as i8 != -1 { a % c } else { 0 }),
                ("a / 7", |a, _, _| a / 7),
                ("b % 10", |_, b, _| b % 10),
                ("a & b | ~a ^ c", |a, b, c| a & b | !a ^ c),
                ("(u64)a << (b & 8 * sizeof a - 1)", |a, b, _| a.wrapping_shl(b as u32)),
                ("a >> (b & 8 * sizeof a - 1)", |a, b, _| a.wrapping_shr(b as u32)),
                ("a >> 3 & 15", |a, _, _| a >> 3 & 15),
                ("min(a, b)", |a, b, _| a.min(b)),
                ("max(a, b)", |a, b, _| a.max(b)),
            ]);
            check::<$t, i64>(&[
                ("a", |a, _, _| a as i64),
                ("(i8)b", |_, b, _| b as i8 as i64),
                ("(u16)b", |_, b, _| b as u16 as i64),
                ("(i64)(i32)a * (i32)b", |a, b, _| a as i32 as i64 * b as i32 as i64),
                ("(u64)(u32)a * (u32)b", |a, b, _| (a as u32 as u64 * b as u32 as u64) as i64),
            ]);
            check::<$t, f32>(&[("a", |a, _, _| a as f32)]);
            check::<$t, f64>(&[("a", |a, _, _| a as f64)]);
            comparisons!($t);
        }
    )*};
}
integer_tests!(signed_8: i8 unsigned_8: u8 signed_16: i16 unsigned_16: u16);
integer_tests!(signed_32: i32 unsigned_32: u32 signed_64: i64 unsigned_64: u64);

#[test]
fn bit_intrinsics() {
    fn pair(low: u32, high: u32) -> u64 {
        u64::from(high) << 32 | u64::from(low)
    }
    check::<u32, u32>(&[
        ("__popc(a)", |a, _, _| a.count_ones()),
        ("__clz(a)", |a, _, _| a.leading_zeros()),
        ("__brev(a)", |a, _, _| a.reverse_bits()),
        ("abs((i32)a | 1)", |a, _, _| (a as i32 | 1).unsigned_abs()),
        ("__umulhi(a, b)", |a, b, _| ((u64::from(a) * u64::from(b)) >> 32) as u32),
        ("__mulhi(a, b)", |a, b, _| ((i64::from(a as i32) * i64::from(b as i32)) >> 32) as u32),
        ("__funnelshift_l(a, b, c)", |a, b, c| (pair(a, b) << (c % 32) >> 32) as u32),
        ("__funnelshift_rc(a, b, c)", |a, b, c| (pair(a, b) >> c.min(32)) as u32),
        ("__byte_perm(a, a, 0x0123)", |a, _, _| a.swap_bytes()),
        ("__byte_perm(a, b, 0x5432)", |a, b, _| (pair(a, b) >> 16) as u32),
        (
            r#"[&] { u32 d; asm("bfi.b32 %0, %1, %2, 4, 8;" : "=r"(d) : "r"(a), "r"(b)); return d; }()"#,
            |a, b, _| a << 4 & 0xff0 | b & !0xff0,
        ),
        (
            r#"[&] { u32 d; asm("bfe.s32 %0, %1, 4, 8;" : "=r"(d) : "r"(a)); return d; }()"#,
            |a, _, _| (a >> 4) as i8 as u32,
        ),
    ]);
    check::<u64, u64>(&[
        ("__popcll(a)", |a, _, _| a.count_ones().into()),
        ("__clzll(a)", |a, _, _| a.leading_zeros().into()),
        ("__brevll(a)", |a, _, _| a.reverse_bits()),
        ("__umul64hi(a, b)", |a, b, _| ((u128::from(a) * u128::from(b)) >> 64) as u64),
        ("__mul64hi(a, b)", |a, b, _| ((i128::from(a as i64) * i128::from(b as i64)) >> 64) as u64),
    ]);
}

macro_rules! float_tests {
    ($($name:ident: $t:ident)*) => {$(
        #[test]
        fn $name() {
            check::<$t, $t>(&[
                ("a + b", |a, b, _| a + b),
                ("a - b", |a, b, _| a - b),
                ("a * b + c", |a, b, c| a * b + c),
                ("fma(a, b, c)", |a, b, c| a.mul_add(b, c)),
                ("fma(a, b, -(a * b))", |a, b, _| a.mul_add(b, -(a * b))),
                ("a / b", |a, b, _| a / b),
                ("1 / a", |a, _, _| 1.0 / a),
                ("sqrt(a)", |a, _, _| a.sqrt()),
                ("-fabs(a)", |a, _, _| -a.abs()),
                ("copysign(a, b)", |a, b, _| a.copysign(b)),
                // Rust leaves open which of two zeros is the smaller.
                ("fmin(a, b)", |a, b, _| if a == b && b.is_sign_negative() { b } else if a == b { a } else { a.min(b) }),
                ("fmax(a, b)", |a, b, _| if a == b && b.is_sign_negative() { a } else if a == b { b } else { a.max(b) }),
                ("floor(a)", |a, _, _| a.floor()),
                ("ceil(a)", |a, _, _| a.ceil()),
                ("trunc(a)", |a, _, _| a.trunc()),
                ("rint(a)", |a, _, _| a.round_ties_even()),
                ("(f32)a", |a, _, _| a as f32 as $t),
            ]);
            check::<$t, f64>(&[("a", |a, _, _| a as f64)]);
            check::<$t, i64>(&[
                ("a == a ? (i32)a : 0", |a, _, _| a as i32 as i64),
                ("a == a ? (u32)a : 0", |a, _, _| a as u32 as i64),
                ("a == a ? (i64)a : 0", |a, _, _| a as i64),
                ("a == a ? (u64)a : 0", |a, _, _| a as u64 as i64),
                ("isfinite(a) + 2 * isinf(b) + 4 * isnan(c)", |a, b, c| {
                    i64::from(a.is_finite()) + 2 * i64::from(b.is_infinite()) + 4 * i64::from(c.is_nan())
                }),
            ]);
            comparisons!($t);
        }
    )*};
}
float_tests!(single_precision: f32 double_precision: f64);
