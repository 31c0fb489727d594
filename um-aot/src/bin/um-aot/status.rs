//! A line on the terminal that shows long work going on.

use std::cell::Cell;
use std::io::{IsTerminal, Write, stderr};
use std::time::{Duration, Instant};

use um_aot::Progress;

use crate::arguments::TOOL;

/// Work that ends sooner shows nothing.
const QUIET_PERIOD: Duration = Duration::from_millis(300);

/// Clears its line when dropped.
pub(crate) struct StatusLine {
    start: Instant,
    /// Characters on the line now.
    width: Cell<usize>,
}

impl StatusLine {
    pub(crate) fn new() -> StatusLine {
        StatusLine { start: Instant::now(), width: Cell::new(0) }
    }

    pub(crate) fn show(&self, progress: Progress) {
        if self.start.elapsed() < QUIET_PERIOD || !stderr().is_terminal() {
            return;
        }
        let activity = match progress {
            Progress::Rehearsing { steps } => {
                format!("rehearsing, {} million steps", steps / 1_000_000)
            }
            Progress::Translating { image, of } => format!("translating image {image} of {of}"),
            _ => "linking".into(),
        };
        self.replace(&format!("{TOOL}: {activity}"));
    }

    fn replace(&self, text: &str) {
        let blank = " ".repeat(self.width.replace(text.len()));
        // Progress that cannot be shown is no reason to stop.
        let _ = stderr().write_all(format!("\r{blank}\r{text}").as_bytes());
    }
}

impl Drop for StatusLine {
    fn drop(&mut self) {
        if self.width.get() > 0 {
            self.replace("");
        }
    }
}
