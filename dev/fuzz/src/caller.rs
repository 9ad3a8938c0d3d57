//! A caller of the C ABI who makes every mistake that the header says is checked, and no other.

use polystair_ffi::error::ErrorDetails;
use polystair_ffi::method::Method;
use polystair_ffi::options::{Options, Progress};
use polystair_ffi::status::Status::{self, *};
use solvers::Scalar;
use std::ffi::{CStr, c_int, c_void};
use std::mem::MaybeUninit;

const HUGE: [usize; 6] = [0, 1 << 31, 1 << 32, 1 << 61, usize::MAX / 2 + 1, usize::MAX];
const ODD: [f64; 14] = [
    0.0,
    -1.0,
    1.0,
    f64::NAN,
    f64::INFINITY,
    f64::MAX,
    5e-324,
    1e-300,
    1e300,
    1e-160,
    1e160,
    3e38,
    1e-44,
    1e-20,
];

pub struct Caller<'a> {
    choices: std::slice::Iter<'a, u8>,
    random: fastrand::Rng,
    /// The solver's memory. Nothing is read or written through this.
    memory: Vec<u8>,
    alphas: Vec<f64>,
}

impl<'a> Caller<'a> {
    pub fn new(choices: &'a [u8]) -> Self {
        let random = fastrand::Rng::with_seed(0);
        Self { choices: choices.iter(), random, memory: Vec::new(), alphas: Vec::new() }
    }

    pub fn is_done(&self) -> bool {
        self.choices.len() == 0
    }

    /// A number below `end`, and 0 once the input is used up.
    pub fn below(&mut self, end: usize) -> usize {
        self.choices.next().map_or(0, |&byte| usize::from(byte) % end)
    }

    pub fn rarely(&mut self) -> bool {
        self.below(256) >= 250
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    pub fn size(&mut self, usual: usize) -> usize {
        if self.rarely() { self.pick(&HUGE) } else { usual }
    }

    pub fn number(&mut self, usual: f64) -> f64 {
        if self.rarely() { self.pick(&ODD) } else { usual }
    }

    pub fn variant(&mut self, count: usize) -> i32 {
        if self.rarely() {
            self.pick(&[-1, count as i32, i32::MIN])
        } else {
            self.below(count) as i32
        }
    }

    /// Mostly 1, and otherwise anywhere in the range of `T`.
    pub fn scale<T: Scalar>(&mut self) -> f64 {
        let decades = if size_of::<T>() == 4 { 0.33 } else { 2.5 };
        if self.below(4) < 3 {
            1.0
        } else {
            10_f64.powf((self.below(256) as f64 - 128.0) * decades)
        }
    }

    pub fn uniform(&mut self) -> f64 {
        2.0 * self.random.f64() - 1.0
    }

    pub fn values<T: Scalar>(&mut self, len: usize, scale: f64) -> Vec<T> {
        let mut values: Vec<T> = (0..len).map(|_| T::from_f64(scale * self.uniform())).collect();
        self.spoil(&mut values);
        values
    }

    pub fn spoil<T: Scalar>(&mut self, values: &mut [T]) {
        while !values.is_empty() && self.rarely() {
            values[self.below(256) * values.len() / 256] = T::from_f64(self.pick(&ODD));
        }
    }

    /// The pointer and length to pass for `values`. Whatever they cover exists, unless they are
    /// null, misaligned or too large to address.
    pub fn offer<T>(&mut self, values: &mut [T]) -> (*mut T, usize) {
        let (data, len) = (values.as_mut_ptr(), values.len());
        if !self.rarely() {
            return (data, len);
        }
        match self.below(5) {
            0 => (std::ptr::null_mut(), len),
            1 => (data.wrapping_byte_add(1), len),
            2 => (data, len.saturating_sub(1 + self.below(4))),
            3 => (data, usize::MAX >> self.below(3)),
            // The end of the solver's memory. The allocation's start is not the solver's.
            _ => {
                let room = self.memory.len() / size_of::<T>();
                let start = room.saturating_sub(len);
                (self.memory.as_mut_ptr().cast::<T>().wrapping_add(start), room - start)
            }
        }
    }

    /// `value`, or rarely null.
    pub fn refer<T>(&mut self, value: *const T) -> *mut T {
        if self.rarely() { std::ptr::null_mut() } else { value.cast_mut() }
    }

    /// Fresh memory of any alignment and content, about `needed` bytes long. It ends where its
    /// allocation does, so that the sanitizer sees an overrun. The memory before it is freed.
    pub fn memory(&mut self, needed: usize) -> (*mut c_void, usize) {
        let bytes = if self.rarely() { needed * self.below(256) / 255 } else { needed };
        let offset = self.below(64);
        self.memory = vec![self.pick(&[0xff, 0, 0x7f]); offset + bytes];
        let whole = self.memory.as_mut_ptr();
        (whole.wrapping_add(offset).cast(), bytes)
    }

    pub fn method(&mut self) -> Method {
        let count = self.below(5);
        let scale = self.pick(&[0.2, 1.0, 8.0]);
        self.alphas = self.values(count, scale);
        let (weight, order) = (self.pick(&[1.0, 0.0, 1.0 / 3.0, 0.5, 0.9]), self.below(8));
        let levels = 1 + self.below(5);
        Method {
            struct_size: self.size(size_of::<Method>()),
            algorithm: self.variant(3),
            coefficients: self.variant(3),
            weight: self.number(weight),
            // Time grows with the order, so a huge one is the caller's own hang.
            order: self.pick(&[usize::MAX, usize::MAX, order]),
            levels: self.size(levels),
            alphas: self.refer(self.alphas.as_ptr()),
            alphas_len: count,
        }
    }

    pub fn options<T: Scalar>(&mut self) -> Options {
        extern "C" fn stop_at(progress: *const Progress, iteration: *mut c_void) -> c_int {
            // SAFETY: the library passes its own `Progress`.
            c_int::from(unsafe { (*progress).iteration } == iteration.addr())
        }
        let (rtol, limit) = (self.pick(&[T::DEFAULT_RTOL, 0.1, 1e-12, 0.0]), self.below(4));
        Options {
            struct_size: self.size(size_of::<Options>()),
            start: self.variant(2),
            rtol: self.number(rtol),
            atol: self.number(0.0),
            max_iterations: self.pick(&[50, limit, usize::MAX]),
            observer: self.pick(&[None, Some(stop_at as _)]),
            observer_context: std::ptr::without_provenance_mut(self.below(8)),
        }
    }
}

/// Checks that `last_error` agrees with the `status` of the call before it.
pub fn check_details(status: Status, last_error: impl FnOnce(*mut ErrorDetails) -> Status) {
    let mut details = MaybeUninit::uninit();
    let expected = if is_error(status) { status } else { POLYSTAIR_OK };
    assert_ne!(status, POLYSTAIR_ERROR_INTERNAL);
    assert_eq!(last_error(details.as_mut_ptr()), expected);
    // SAFETY: `last_error` has filled it.
    let message = unsafe { details.assume_init() }.message.map(|letter| letter as u8);
    let message = CStr::from_bytes_until_nul(&message).expect("a message ends");
    assert_eq!(message.is_empty(), expected == POLYSTAIR_OK);
}

pub fn is_error(status: Status) -> bool {
    (status as i32) < 0
}

/// Checks that an error left `after` as it was `before`, and that anything else left it finite.
pub fn check_output<T: Scalar>(status: Status, before: &[T], after: &[T]) {
    let bits = |values: &[T]| values.iter().map(|x| x.to_f64().to_bits()).collect::<Vec<_>>();
    if is_error(status) {
        assert_eq!(bits(before), bits(after), "{status:?} changed an output");
    } else {
        assert!(after.iter().all(|x| x.to_f64().is_finite()), "{status:?} with {after:?}");
    }
}

/// The 2-norm of sums of products, with a bound on what rounding in `T` can do to it.
#[derive(Debug, Default)]
pub struct Residual {
    pub norm: f64,
    pub rounding: f64,
}

impl Residual {
    pub fn add_row<T: Scalar>(&mut self, terms: &[f64]) {
        let (epsilon, tiny) = match size_of::<T>() {
            4 => (f32::EPSILON.into(), f32::MIN_POSITIVE.into()),
            _ => (f64::EPSILON, f64::MIN_POSITIVE),
        };
        let magnitude: f64 = terms.iter().map(|term| term.abs()).sum();
        self.norm = self.norm.hypot(terms.iter().sum());
        self.rounding += (terms.len() + 8) as f64 * (epsilon * magnitude + tiny);
    }

    /// Checks the library's figure, unless this one has overflowed.
    pub fn check(&self, reported: f64) {
        if self.rounding.is_finite() && self.norm.is_finite() {
            assert!((self.norm - reported).abs() <= self.rounding, "{reported:e} for {self:?}");
        }
    }
}
