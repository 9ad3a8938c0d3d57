//! A progress bar on standard error, where that is a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::time::Duration;

/// A bar of `steps` steps, which leaves no trace once it is dropped. It is drawn only when it is
/// advanced, so no thread disturbs a timing.
pub fn bar(steps: usize) -> ProgressBar {
    styled(ProgressBar::new(steps as u64), "{bar:30} {percent:>3}%  {eta} left  {wide_msg}")
}

/// A sign of life, for one long step.
pub fn spinner(message: &'static str) -> ProgressBar {
    let spinner = styled(ProgressBar::new_spinner(), "{spinner} {msg} {elapsed}");
    spinner.enable_steady_tick(Duration::from_millis(200));
    spinner.with_message(message)
}

fn styled(bar: ProgressBar, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).expect("the templates are constants");
    bar.with_style(style).with_finish(ProgressFinish::AndClear)
}
