//! The framing that both protocols share: a `Content-Length` header, an empty line, and JSON.
//!
//! The usual crates for this allocate whatever length a header claims, and end the session at the
//! first bad message. Here a bad message is handed on as an error, and the next is still read.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::sync::mpsc::{Receiver, channel};
use std::thread;

use serde::Serialize;
use serde_json::Value;
use um_cli::{Blocking, describe};

const MOST_BYTES: u64 = 256 << 20;
const LONGEST_HEADER: u64 = 1 << 16;

/// A message, or what is wrong with it.
pub(crate) type Incoming = Result<Value, String>;

/// Reads standard input on a thread of its own. `notice` sees each message before it is queued,
/// and `None` at the end.
pub(crate) fn listen(
    notice: impl Fn(Option<&Incoming>) + Send + 'static,
) -> io::Result<Receiver<Incoming>> {
    let (sender, receiver) = channel();
    thread::Builder::new().spawn(move || {
        let mut input = BufReader::new(Blocking(io::stdin()));
        // Input that cannot be read is as good as ended: the editor is gone.
        while let Ok(Some(message)) = read(&mut input) {
            notice(Some(&message));
            if sender.send(message).is_err() {
                return;
            }
        }
        notice(None);
    })?;
    Ok(receiver)
}

fn read(input: &mut impl BufRead) -> io::Result<Option<Incoming>> {
    let (mut length, mut has_header) = (None, false);
    loop {
        let mut line = Vec::new();
        if input.take(LONGEST_HEADER).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(&line).trim().to_ascii_lowercase();
        if line.is_empty() && has_header {
            break;
        }
        has_header |= !line.is_empty();
        // After a bad header, the body that was left unread comes first on this line.
        if let Some((_, value)) = line.rsplit_once("content-length:") {
            length = value.trim().parse().ok().filter(|&length| length <= MOST_BYTES);
        }
    }
    let Some(length) = length else {
        let limit = MOST_BYTES >> 20;
        return Ok(Some(Err(format!("a message needs a Content-Length, of at most {limit} MiB"))));
    };
    let mut body = Vec::new();
    input.take(length).read_to_end(&mut body)?;
    Ok(Some(
        serde_json::from_slice(&body).map_err(|error| format!("the message is not JSON: {error}")),
    ))
}

/// Writes a message to standard output.
pub(crate) fn send(message: &Value) -> io::Result<()> {
    let body = message.to_string();
    let framed = format!("Content-Length: {}\r\n\r\n{body}", body.len());
    Blocking(io::stdout()).write_all(framed.as_bytes()).map_err(|error| {
        io::Error::new(error.kind(), format!("cannot write to the editor: {}", describe(&error)))
    })
}

pub(crate) fn json(value: impl Serialize) -> Value {
    serde_json::to_value(value).expect("the protocols' types are all JSON")
}
