//! The debugger on a pseudo-terminal, and under Ctrl-C.

use std::io::Write;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::Stdio;

use rustix::process::Signal;
use rustix::termios::{LocalModes, tcgetattr};
use um_tests::{Program, Running, Terminal};

use crate::debug::subject::{debugger, unoptimised};

const PROMPT: &str = "(um) ";
/// It says that it has begun, so that Ctrl-C cannot come too early.
const ENDLESS: &str = "print \"spinning\\n\"\nagain: inc r1\njump again";

struct User {
    terminal: Terminal,
    debugger: Running,
}

impl User {
    /// The terminal is the debugger's controlling one, so that Ctrl-C sends it a signal.
    fn of(program: &Program) -> User {
        let terminal = Terminal::open().unwrap();
        let mut command = debugger(program);
        command.env("TERM", "xterm");
        command.stdin(terminal.stream()).stdout(terminal.stream()).stderr(terminal.stream());
        let take_terminal = || {
            rustix::process::setsid()?;
            Ok(rustix::process::ioctl_tiocsctty(std::io::stdin())?)
        };
        // SAFETY: the closure makes two system calls, and neither allocates nor locks.
        let debugger = Running::start(unsafe { command.pre_exec(take_terminal) });
        let user = User { terminal, debugger };
        user.see(PROMPT);
        user
    }

    #[track_caller]
    fn see(&self, text: &str) {
        self.debugger.read_until(&self.terminal.user, text.as_bytes());
    }

    fn press(&self, keys: &str) {
        (&self.terminal.user).write_all(keys.as_bytes()).unwrap();
    }

    #[track_caller]
    fn ask(&self, keys: &str, answer: &str) {
        self.press(keys);
        self.see(answer);
        self.see(PROMPT);
    }

    fn leave(self, keys: &str) {
        self.press(keys);
        assert!(self.debugger.finish().status.success());
    }
}

#[test]
fn completion_history_and_repetition() {
    let user = User::of(&unoptimised("sums.sum"));
    user.ask("tbr\ttot\t\r", "Temporary breakpoint 1 at offset");
    user.ask("info br\t\r", "temporary");
    user.ask("cont\t\r", "total (n=1)");
    user.ask("print n + 40\r", "$1 = 41");
    user.ask("step\r", "7\t");
    user.ask("\r", "total (n=0)");
    user.ask("\x1b[A\x1b[A\r", "$2 = 40");
    user.ask("print 1\rprint 2\r", "$3 = 1");
    user.see("$4 = 2");
    user.see(PROMPT);
    user.leave("\x04");
}

#[test]
fn ctrl_c_stops_the_program_and_not_the_debugger() {
    let user = User::of(&Program::assemble(ENDLESS));
    user.ask("abandoned line\x03", "\n");
    user.press("continue\r");
    user.see("spinning");
    user.ask("\x03", "Interrupted.");
    user.ask("reverse-stepi\r", "=> ");
    user.ask("print $steps > 10\r", "$1 = 1");
    user.leave("quit\r");
}

#[test]
fn the_program_reads_the_terminal_once() {
    let echo = "print \"name? \"\nnext: in r1\nnand r2, r1, r1\njz r2, end\ninc r1\nout r1\njump next\nend: halt";
    let user = User::of(&Program::assemble(echo));
    user.press("continue\r");
    user.see("name? ");
    user.see("name? ");
    user.ask("\x03", "Interrupted.");
    // The editor has taken over the terminal once it turns on bracketed paste.
    let editing = "\x1b[?2004h";
    user.press("continue\r");
    user.see(editing);
    user.press("HAL\tn\r");
    user.see("IBM\r\no");
    user.see(editing);
    user.ask("\x04", "halted");
    user.ask("run\r", "name? IBM");
    user.leave("q\r");
}

#[test]
fn a_signal_at_the_prompt_leaves_the_terminal_as_it_was() {
    for signal in [Signal::TERM, Signal::HUP, Signal::USR1, Signal::ALARM] {
        let User { terminal, debugger } = User::of(&Program::assemble("halt"));
        let modes = || tcgetattr(&terminal.user).unwrap().local_modes;
        assert!(!modes().contains(LocalModes::ECHO));
        debugger.signal(signal);
        debugger.read_until(&terminal.user, b"\x1b[?2004l");
        assert_eq!(debugger.finish().status.signal(), Some(signal.as_raw()));
        assert!(modes().contains(LocalModes::ECHO | LocalModes::ICANON | LocalModes::ISIG));
    }
}

#[test]
fn a_signal_stops_a_program_that_is_driven_through_pipes() {
    let program = Program::assemble(ENDLESS);
    let mut running =
        Running::start(debugger(&program).stdin(Stdio::piped()).stdout(Stdio::piped()));
    running.child.stdin.take().unwrap().write_all(b"continue\nprint 7").unwrap();
    running.read_until(running.child.stdout.as_ref().unwrap(), b"spinning\n");
    running.signal(Signal::INT);
    let rest = String::from_utf8(running.finish().success()).unwrap();
    assert!(rest.starts_with("Interrupted.\n=> ") && rest.ends_with("$1 = 7\n"), "{rest}");
}
