//! Talking to a child while it runs, and seeing from `/proc` what it is doing.

use std::io::Write;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use crate::{HANG, Running};

/// Gives `command` pipes for all three streams, and signals as an interactive shell has them.
pub fn with_pipes(mut command: Command) -> Command {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    // SAFETY: `signal` is async-signal-safe, and nothing else runs between fork and exec.
    unsafe {
        command.pre_exec(|| {
            for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
                libc::signal(signal, libc::SIG_DFL);
            }
            Ok(())
        });
    }
    command
}

#[track_caller]
fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < HANG, "the process never reached the awaited state");
        thread::sleep(Duration::from_millis(1));
    }
}

impl Running {
    /// Asserts that the next output is `text`.
    #[track_caller]
    pub fn expect_output(&self, text: &[u8]) {
        assert_eq!(self.read_until(self.child.stdout.as_ref().expect("a pipe"), text), text);
    }

    /// Writes to its standard input.
    pub fn type_in(&self, bytes: &[u8]) {
        self.child.stdin.as_ref().expect("a pipe").write_all(bytes).expect("it is reading");
    }

    /// Waits until its state has this letter: `S` for asleep, or `T` for stopped.
    #[track_caller]
    pub fn wait_for_state(&self, wanted: &str) {
        wait_until(|| self.activity().0 == wanted);
    }

    /// Waits until it has computed for longer than anything but a long loop would.
    #[track_caller]
    pub fn wait_for_work(&self) {
        let (_, ticks) = self.activity();
        wait_until(|| self.activity().1 > ticks + 3);
    }

    /// Waits until it has taken the signals that were sent, so that the next is not merged with them.
    #[track_caller]
    pub fn wait_for_delivery(&self) {
        wait_until(|| self.read_proc("status").contains("ShdPnd:\t0000000000000000"));
    }

    fn read_proc(&self, name: &str) -> String {
        fs::read_to_string(format!("/proc/{}/{name}", self.child.id())).expect("it is not reaped")
    }

    /// The state's letter, and the processor time in ticks.
    #[track_caller]
    fn activity(&self) -> (String, u64) {
        let stat = self.read_proc("stat");
        let fields: Vec<&str> = stat.rsplit(')').next().unwrap_or("").split_whitespace().collect();
        assert_ne!(fields[0], "Z", "the process ended early");
        // These are `utime` and `stime`.
        let ticks = fields[11..13].iter().filter_map(|field| field.parse::<u64>().ok()).sum();
        (fields[0].to_owned(), ticks)
    }
}
