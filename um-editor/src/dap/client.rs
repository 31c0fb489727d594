//! The editor's end of a session: its requests, what it is sent, and the program's console.

use std::cell::{Cell, RefCell};
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use um_ref::DebuggerError;
use um_ref::remote::{Frontend, Supply};

use super::Reply;
use crate::wire::{self, Incoming};

/// How long the program runs before a request may interrupt it. So a short step is over before
/// the next request is looked at, even if the editor did not wait for it.
const GRACE: Duration = Duration::from_millis(50);

pub(super) struct Request {
    seq: i64,
    pub(super) command: String,
    arguments: Value,
}

impl Request {
    pub(super) fn arguments<A: DeserializeOwned>(&self) -> Result<A, String> {
        A::deserialize(&self.arguments)
            .map_err(|error| format!("bad arguments for `{}`: {error}", self.command))
    }
}

/// Which requests interrupt the program.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Heed {
    Any,
    /// Only those that stop it for good, as it could not go on from the middle.
    Urgent,
}

/// How many messages wait to be received, and how many of those are urgent.
#[derive(Default)]
struct Backlog {
    all: AtomicUsize,
    urgent: AtomicUsize,
}

pub(super) struct Client {
    inbox: Receiver<Incoming>,
    backlog: Arc<Backlog>,
    last_seq: Cell<i64>,
    /// The first failure to write, after which the session ends.
    broken: RefCell<Option<io::Error>>,
    /// The numbers of the first line and the first column.
    origin: Cell<(u32, u32)>,
    running: Cell<Option<(Heed, Instant)>>,
    /// The start of a character of output, whose end is still to come.
    partial: RefCell<Vec<u8>>,
    said: RefCell<Vec<String>>,
    pub(super) has_input_ended: Cell<bool>,
    pub(super) is_waiting_for_input: Cell<bool>,
}

impl Client {
    pub(super) fn connect() -> io::Result<Client> {
        let backlog = Arc::new(Backlog::default());
        let shared = backlog.clone();
        let inbox = wire::listen(move |message| {
            shared.urgent.fetch_add(message.is_none_or(is_urgent).into(), SeqCst);
            shared.all.fetch_add(1, SeqCst);
        })?;
        Ok(Client {
            inbox,
            backlog,
            last_seq: Cell::new(0),
            broken: RefCell::new(None),
            origin: Cell::new((1, 1)),
            running: Cell::new(None),
            partial: RefCell::default(),
            said: RefCell::default(),
            has_input_ended: Cell::new(false),
            is_waiting_for_input: Cell::new(false),
        })
    }

    pub(super) fn finish(self) -> io::Result<()> {
        self.broken.into_inner().map_or(Ok(()), Err)
    }

    /// Waits for a message, and gives `None` if the editor is gone. One that is no request gets an
    /// empty command, which nothing accepts.
    pub(super) fn receive(&self) -> Option<Request> {
        let message = self.broken.borrow().is_none().then(|| self.inbox.recv().ok())??;
        self.backlog.urgent.fetch_sub(is_urgent(&message).into(), SeqCst);
        self.backlog.all.fetch_sub(1, SeqCst);
        let seq = message.as_ref().ok().and_then(|message| message["seq"].as_i64()).unwrap_or(0);
        let parse = |it| {
            dapts::Request::deserialize(it).map_err(|why| format!("this is no request: {why}"))
        };
        Some(match message.and_then(parse) {
            Ok(dapts::Request { command, arguments: Value::Null, .. }) => {
                Request { seq, command, arguments: json!({}) }
            }
            Ok(dapts::Request { command, arguments, .. }) => Request { seq, command, arguments },
            Err(why) => Request { seq, command: String::new(), arguments: why.into() },
        })
    }

    pub(super) fn has_backlog(&self) -> bool {
        self.backlog.all.load(SeqCst) > 0 || self.broken.borrow().is_some()
    }

    pub(super) fn respond(&self, request: &Request, reply: Reply) {
        let Request { seq, command, arguments } = request;
        let mut response = json!({ "type": "response", "request_seq": seq, "command": command, "success": reply.is_ok() });
        match reply {
            Ok(Value::Null) => {}
            Ok(body) => response["body"] = body,
            Err(why) => {
                response["message"] =
                    arguments.as_str().filter(|_| command.is_empty()).unwrap_or(&why).into()
            }
        }
        self.send(response);
    }

    pub(super) fn event(&self, name: &str, body: Value) {
        let mut event = json!({ "type": "event", "event": name });
        if !body.is_null() {
            event["body"] = body;
        }
        self.send(event);
    }

    /// The category is `stdout` for the program, `stderr` for errors, and `console` for the rest.
    pub(super) fn output(&self, category: &str, text: &str) {
        if !text.is_empty() {
            self.event("output", json!({ "category": category, "output": text }));
        }
    }

    fn send(&self, mut message: Value) {
        self.last_seq.set(self.last_seq.get() + 1);
        message["seq"] = self.last_seq.get().into();
        if let Err(error) = wire::send(&message) {
            self.broken.borrow_mut().get_or_insert(error);
        }
    }

    pub(super) fn count_from(&self, line: u32, column: u32) {
        self.origin.set((line, column));
    }

    /// The editor's numbers for a line and a column that count from 1.
    pub(super) fn theirs(&self, line: u32, column: u32) -> (u32, u32) {
        let (first_line, first_column) = self.origin.get();
        (line.saturating_sub(1 - first_line), column.saturating_sub(1 - first_column))
    }

    pub(super) fn our_line(&self, line: u32) -> u32 {
        line.saturating_add(1 - self.origin.get().0)
    }

    /// Does `work`, which may run the program, and also gives what the debugger said meanwhile.
    pub(super) fn during<T>(&self, heed: Heed, work: impl FnOnce() -> T) -> (T, String) {
        self.running.set(Some((heed, Instant::now())));
        self.is_waiting_for_input.set(false);
        let result = work();
        self.running.set(None);
        (result, self.said.take().join("\n"))
    }

    /// Sends the last bytes of output, although they are no whole character.
    pub(super) fn flush_output(&self) {
        self.output("stdout", &String::from_utf8_lossy(&self.partial.take()));
    }
}

fn is_urgent(message: &Incoming) -> bool {
    let command = message.as_ref().ok().and_then(|message| message["command"].as_str());
    matches!(command, Some("pause" | "terminate" | "disconnect"))
}

impl Frontend for Client {
    fn is_interrupted(&self) -> bool {
        self.running.get().is_some_and(|(heed, since)| {
            let is_wanted = match heed {
                Heed::Any => self.has_backlog(),
                Heed::Urgent => self.backlog.urgent.load(SeqCst) > 0,
            };
            is_wanted && since.elapsed() > GRACE
        })
    }

    fn program_input(&self) -> Result<Supply, DebuggerError> {
        self.is_waiting_for_input.set(!self.has_input_ended.get());
        Ok(if self.has_input_ended.get() { Supply::End } else { Supply::Interrupted })
    }

    fn show_output(&self, bytes: &[u8]) -> Result<(), DebuggerError> {
        let mut bytes = [&self.partial.take(), bytes].concat();
        let last = bytes.utf8_chunks().last().map_or(&[][..], |chunk| chunk.invalid());
        if str::from_utf8(last).is_err_and(|error| error.error_len().is_none()) {
            self.partial.replace(bytes.split_off(bytes.len() - last.len()));
        }
        self.output("stdout", &String::from_utf8_lossy(&bytes));
        Ok(())
    }

    fn say(&self, text: &str) -> Result<(), DebuggerError> {
        self.said.borrow_mut().push(text.into());
        Ok(())
    }
}
