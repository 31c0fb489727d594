//! Answers the program that drives the machine, while the machine is stopped.

use um_snapshot::files::{Kept, Lineage, SaveFile};
use um_snapshot::{Errno, Printable};

use super::queue::Queue;
use crate::code::machine::Machine;
use crate::snapshot::Stopped;
use crate::system::arguments::Arguments;
use crate::system::input::Source;
use crate::system::link::{self, Reply, Request, SOCKET};
use crate::system::message::refuse_request;
use crate::system::sys::{self, Linux};
use crate::system::{output, signals, stop};

pub(super) struct Server {
    queue: Queue,
    has_begun: bool,
}

impl Server {
    /// The machine will stop before its first instruction.
    pub(super) fn new() -> Server {
        stop::request_pause();
        Server { queue: Queue::new(), has_begun: false }
    }

    /// Says why the machine has stopped, and returns when it is to go on.
    #[inline(never)]
    pub(super) fn serve(&mut self, machine: &mut Machine, finger: u32, lineage: &mut Lineage) {
        output::flush();
        let is_waiting = core::mem::take(&mut machine.input.is_asking) && output::held().is_empty();
        match core::mem::replace(&mut self.has_begun, true) {
            false => link::send(Reply::Begun, &sys::thread_id().to_le_bytes()),
            true => link::send(if is_waiting { Reply::Waiting } else { Reply::Running }, &[]),
        }
        loop {
            match link::receive() {
                Request::Run { input_bytes, max_output, ends_input } => {
                    let input = &mut machine.input;
                    if input.source == Source::Ended && input_bytes > 0 {
                        refuse(input_bytes, "cannot send: the input has been ended");
                    } else if self.queue.add(input, input_bytes, link::read).is_err() {
                        refuse(input_bytes, "cannot send: the machine has no memory for the input");
                    } else {
                        input.source = if ends_input { Source::Ended } else { input.source };
                        output::set_limit(max_output);
                        if output::held().is_empty() {
                            return stop::acknowledge_pause();
                        }
                        link::send(Reply::Running, &[]);
                    }
                }
                // It had stopped by itself before this arrived.
                Request::Pause => {}
                Request::Fork(socket) => socket.into_iter().for_each(fork),
                Request::Save { name_bytes } => {
                    save(&Stopped(machine, finger), name_bytes, lineage)
                }
            }
        }
    }
}

fn refuse(unread_bytes: u64, why: &str) {
    link::skip(unread_bytes);
    refuse_request(SOCKET, format_args!("{why}"));
}

/// The answer goes to the copy's socket.
fn fork(socket: sys::File) {
    match sys::fork_sibling() {
        Ok(0) => {
            SOCKET.replace(socket).unwrap_or_else(|_| sys::exit(1));
            signals::start_timer();
        }
        Ok(copy) => _ = link::send_to(socket.0, Reply::Begun, &copy.to_le_bytes()),
        Err(errno) => refuse_request(socket.0, format_args!("cannot fork: {errno}")),
    }
}

#[inline(never)]
fn save(machine: &Stopped<'_>, name_bytes: u64, lineage: &mut Lineage) {
    let mut buffer = [0; 4096];
    let Some(name) = buffer.get_mut(..name_bytes as usize) else {
        link::skip(name_bytes);
        return refuse_request(SOCKET, format_args!("cannot save: {}", Errno::NAME_TOO_LONG));
    };
    link::read(name);
    let file = SaveFile { name, in_use: &Arguments::default().in_use() };
    let tell = &mut |kept: Kept<'_>| link::send(Reply::Kept, kept.backup);
    match file.save::<Linux>(machine, lineage, tell) {
        Ok(()) => link::send(Reply::Saved, &[]),
        Err(problem) => refuse_request(SOCKET, format_args!("{}: {problem}", Printable(name))),
    }
}
