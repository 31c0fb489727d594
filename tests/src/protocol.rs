//! The editor's side of the language server's and the debug adapter's protocols.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::thread;

use serde_json::{Value, json};

use crate::{HANG, Tool};

/// A running server, which is killed when this is dropped.
pub struct Server {
    child: Child,
    inbox: Receiver<Value>,
    /// The messages that have come while another was awaited, oldest first.
    pub passed: Vec<Value>,
}

impl Server {
    /// Starts `um-lsp` or `um-dap`.
    pub fn start(tool: Tool) -> Server {
        let mut command = tool.command();
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().expect("it starts");
        let (mut output, (sender, inbox)) =
            (BufReader::new(child.stdout.take().expect("a pipe")), channel());
        thread::spawn(move || while read(&mut output).is_some_and(|it| sender.send(it).is_ok()) {});
        Server { child, inbox, passed: Vec::new() }
    }

    /// Writes bytes with no header.
    pub fn write(&mut self, bytes: &[u8]) {
        self.child.stdin.as_mut().expect("a pipe").write_all(bytes).expect("it is reading");
    }

    /// Sends a message, which need not be JSON.
    pub fn send(&mut self, message: impl ToString) {
        let body = message.to_string();
        self.write(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes());
    }

    /// Takes the first message that is wanted.
    #[track_caller]
    pub fn wait_for(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        if let Some(at) = self.passed.iter().position(&is_wanted) {
            return self.passed.remove(at);
        }
        loop {
            match self.inbox.recv_timeout(HANG) {
                Ok(message) if is_wanted(&message) => return message,
                Ok(message) => self.passed.push(message),
                Err(error) => panic!("{error}, after {:#?}", self.passed),
            }
        }
    }

    /// Closes its input, and gives its exit status.
    pub fn finish(&mut self) -> Option<i32> {
        self.child.wait().expect("it was started").code()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

fn read(output: &mut impl BufRead) -> Option<Value> {
    let mut lines = output.lines().map_while(Result::ok);
    let length = lines.next()?.strip_prefix("Content-Length: ")?.parse().ok()?;
    lines.next().filter(String::is_empty)?;
    serde_json::from_reader(output.take(length)).ok()
}

/// A conversation with `um-lsp`.
pub struct LanguageClient {
    /// For messages of the test's own making.
    pub server: Server,
    last_number: u32,
}

impl LanguageClient {
    /// Starts the server and initialises it with these options.
    pub fn start(options: Value) -> LanguageClient {
        let mut client = LanguageClient { server: Server::start(Tool::Lsp), last_number: 0 };
        client
            .request("initialize", json!({ "capabilities": {}, "initializationOptions": options }));
        client.notify("initialized", json!({}));
        client
    }

    /// Sends a notification.
    pub fn notify(&mut self, method: &str, params: Value) {
        self.server.send(json!({ "jsonrpc": "2.0", "method": method, "params": params }));
    }

    /// The whole response.
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.last_number += 1;
        let id = self.last_number;
        self.server.send(json!({ "jsonrpc": "2.0", "id": id, "method": method, "params": params }));
        self.server.wait_for(|message| message["id"] == id)
    }

    /// Opens a document, and gives its diagnostics.
    pub fn open(&mut self, uri: &str, text: &str) -> Vec<Value> {
        self.edit(
            "textDocument/didOpen",
            json!({ "textDocument": { "uri": uri, "languageId": "", "text": text } }),
        )
    }

    /// Makes the changes, and gives the new diagnostics.
    pub fn change(&mut self, uri: &str, changes: Value) -> Vec<Value> {
        self.edit(
            "textDocument/didChange",
            json!({ "textDocument": { "uri": uri }, "contentChanges": changes }),
        )
    }

    fn edit(&mut self, method: &str, mut params: Value) -> Vec<Value> {
        self.last_number += 1;
        let version = self.last_number;
        params["textDocument"]["version"] = version.into();
        self.notify(method, params);
        let published = self.server.wait_for(|message| message["params"]["version"] == version);
        published["params"]["diagnostics"].as_array().expect("a list").clone()
    }
}
