//! The one progress display. It shows only if standard error is a terminal, and clears itself.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::verify::Progress;

static BAR: LazyLock<ProgressBar> = LazyLock::new(|| ProgressBar::new(0));
static SHOWN: AtomicBool = AtomicBool::new(false);

fn show(template: &str) {
    if let Ok(style) = ProgressStyle::with_template(template) {
        BAR.set_style(style);
    }
    if !BAR.is_hidden() && !SHOWN.swap(true, Ordering::Relaxed) {
        BAR.reset();
        BAR.enable_steady_tick(Duration::from_millis(200));
    }
}

/// Adds work to the bar.
pub fn plan(steps: u64) {
    show("{spinner} {wide_bar} {percent:>3}%  {elapsed}");
    BAR.inc_length(steps);
}

pub fn advance(steps: u64) {
    BAR.inc(steps);
}

/// Follows work that announces its own parts.
pub fn follow(progress: Progress) {
    match progress {
        Progress::Planned(steps) => plan(steps),
        Progress::Finished(steps) => advance(steps),
    }
}

/// Names work whose length is not known.
pub fn working(message: String) {
    show("{spinner} {msg}  {elapsed}");
    BAR.set_message(message);
}

/// Counts the rows of a long log.
pub fn rows(count: u64) -> std::ops::ControlFlow<()> {
    working(format!("{count} rows"));
    std::ops::ControlFlow::Continue(())
}

pub fn clear() {
    if SHOWN.swap(false, Ordering::Relaxed) {
        BAR.disable_steady_tick();
        BAR.finish_and_clear();
    }
}

/// Takes the display away while something else is written.
pub(super) fn suspend(write: impl FnOnce()) {
    if SHOWN.load(Ordering::Relaxed) { BAR.suspend(write) } else { write() }
}
