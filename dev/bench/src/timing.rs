//! Clocks and quantiles. Times are in microseconds.

use anyhow::Result;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

/// What the clock reads when nothing happens between two looks at it.
static OVERHEAD: LazyLock<Duration> =
    LazyLock::new(|| (0..1000).map(|_| Instant::now().elapsed()).min().unwrap_or_default());

pub fn time<R>(work: impl FnOnce() -> R) -> (R, f64) {
    let overhead = *OVERHEAD;
    let start = Instant::now();
    let result = work();
    (result, start.elapsed().saturating_sub(overhead).as_secs_f64() * 1e6)
}

/// The times of one solver's solves while it had the core: at least one.
pub struct Turn(pub Vec<f64>);

impl Turn {
    /// Repeats `work` for `length`. The first run warms the caches, and counts only if it is the last.
    pub fn take<R>(length: Duration, mut work: impl FnMut() -> Result<R>) -> Result<Self> {
        let (end, mut times) = (Instant::now() + length, Vec::new());
        while times.is_empty() || Instant::now() < end {
            let (result, microseconds) = time(&mut work);
            result?;
            times.push(microseconds);
        }
        Ok(Self(times.split_off(usize::from(times.len() > 1))))
    }

    pub fn median(&self) -> f64 {
        quantile(self.0.clone(), 50)
    }
}

pub struct Summary {
    /// The lowest of the turns' medians: interference only ever adds time.
    pub median: f64,
    /// The 99th percentile over all turns.
    pub p99: f64,
}

impl Summary {
    pub fn of(turns: &[Turn]) -> Self {
        let all: Vec<f64> = turns.iter().flat_map(|turn| &turn.0).copied().collect();
        let median = turns.iter().map(Turn::median).fold(f64::INFINITY, f64::min);
        Self { median, p99: quantile(all, 99) }
    }
}

/// The least sample that `percent` of the samples do not exceed.
fn quantile(mut samples: Vec<f64>, percent: usize) -> f64 {
    let rank = (samples.len() * percent).div_ceil(100);
    *samples.select_nth_unstable_by(rank - 1, f64::total_cmp).1
}

#[cfg(test)]
mod tests {
    use super::{Summary, Turn};

    #[test]
    fn the_median_is_the_best_turns_and_the_percentile_is_everyones() {
        let turn = |from: u8| Turn((from..from + 100).rev().map(f64::from).collect());
        let summary = Summary::of(&[turn(101), turn(1)]);
        assert_eq!((summary.median, summary.p99), (50.0, 198.0));
        let summary = Summary::of(&[Turn(vec![7.0])]);
        assert_eq!((summary.median, summary.p99), (7.0, 7.0));
    }
}
