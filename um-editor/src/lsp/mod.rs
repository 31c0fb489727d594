//! The language server: its life cycle, and which code answers each message.
//!
//! The [`workspace`] keeps each [`file`] that is open or that a Tufts [`program`] needs.
//! [`navigate`], [`rename`] and [`assist`] answer requests from those, and [`text`] turns offsets
//! into the protocol's positions.

mod assist;
mod file;
mod navigate;
mod program;
mod rename;
mod text;
mod workspace;

use std::io;

use gen_lsp_types::{ErrorCodes, LspErrorCodes};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::wire::{self, Incoming};
use workspace::Workspace;

/// Why a request has no result.
struct Failure {
    code: i32,
    message: String,
}

impl Failure {
    fn new(code: impl Into<i32>, message: impl Into<String>) -> Failure {
        Failure { code: code.into(), message: message.into() }
    }
}

/// A request that is well formed, but cannot be granted for this reason.
impl From<String> for Failure {
    fn from(reason: String) -> Failure {
        Failure::new(LspErrorCodes::RequestFailed, reason)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Starting,
    Serving,
    ShutDown,
}

struct Server {
    phase: Phase,
    workspace: Workspace,
}

/// Serves the Language Server Protocol on standard input and output, until `exit` or their end.
///
/// # Errors
///
/// When standard output is unusable, or the editor leaves without `shutdown`.
pub fn serve_language() -> io::Result<()> {
    let inbox = wire::listen(|_| {})?;
    let mut server = Server { phase: Phase::Starting, workspace: Workspace::default() };
    loop {
        // Changes that have piled up are all applied before anything is analysed.
        let waiting = inbox.try_recv().ok();
        if waiting.is_none() && server.publish_one()? {
            continue;
        }
        match waiting.or_else(|| inbox.recv().ok()) {
            Some(Ok(message)) if message["method"] == "exit" => break,
            Some(message) => server.receive(message)?,
            None => break,
        }
    }
    match server.phase {
        Phase::ShutDown => Ok(()),
        _ => Err(io::Error::other("the editor left without asking for `shutdown`")),
    }
}

impl Server {
    fn receive(&mut self, message: Incoming) -> io::Result<()> {
        let mut message = match message {
            Ok(message) => message,
            Err(why) => {
                return respond(&Value::Null, Err(Failure::new(ErrorCodes::ParseError, why)));
            }
        };
        let params = message.get_mut("params").map_or(Value::Null, Value::take);
        let id = message.get("id").filter(|id| id.is_number() || id.is_string());
        match (message["method"].as_str(), id) {
            (Some(method), Some(id)) => {
                while self.publish_one()? {}
                respond(id, self.request(method, params))
            }
            (Some(method), None) if message.get("id").is_none() => {
                self.notification(method, params)
            }
            // This server makes no requests, so it has no use for a response.
            _ if message.get("result").or(message.get("error")).is_some() => Ok(()),
            _ => {
                let why = "a message needs a `method`, and any `id` must be a number or a string";
                respond(
                    id.unwrap_or(&Value::Null),
                    Err(Failure::new(ErrorCodes::InvalidRequest, why)),
                )
            }
        }
    }

    fn request(&mut self, method: &str, params: Value) -> Result<Value, Failure> {
        let workspace = &mut self.workspace;
        match (self.phase, method) {
            (Phase::Starting, "initialize") => {
                let comparisons = params["initializationOptions"]["comparisons"].clone();
                workspace.comparisons = parse::<Option<_>>(comparisons)?.unwrap_or_default();
                self.phase = Phase::Serving;
                Ok(introduction())
            }
            (Phase::Starting, _) => {
                Err(Failure::new(ErrorCodes::ServerNotInitialized, "`initialize` must come first"))
            }
            (Phase::ShutDown, _) => {
                Err(Failure::new(ErrorCodes::InvalidRequest, "only `exit` may follow `shutdown`"))
            }
            (_, "initialize") => {
                Err(Failure::new(ErrorCodes::InvalidRequest, "`initialize` may come only once"))
            }
            (_, "shutdown") => {
                self.phase = Phase::ShutDown;
                Ok(Value::Null)
            }
            (_, "textDocument/definition") => call(workspace, params, navigate::definition),
            (_, "textDocument/references") => call(workspace, params, navigate::references),
            (_, "textDocument/documentHighlight") => call(workspace, params, navigate::highlights),
            (_, "textDocument/documentSymbol") => call(workspace, params, navigate::symbols),
            (_, "workspace/symbol") => call(workspace, params, navigate::all_symbols),
            (_, "textDocument/prepareRename") => call(workspace, params, rename::prepare),
            (_, "textDocument/rename") => call(workspace, params, rename::rename),
            (_, "textDocument/hover") => call(workspace, params, assist::hover),
            (_, "textDocument/completion") => call(workspace, params, assist::completions),
            (_, "textDocument/codeAction") => call(workspace, params, assist::quick_fixes),
            _ => Err(Failure::new(
                ErrorCodes::MethodNotFound,
                format!("there is no method `{method}`"),
            )),
        }
    }

    /// A notification has no response, so what is wrong with one goes to the editor's log.
    fn notification(&mut self, method: &str, params: Value) -> io::Result<()> {
        let workspace = &mut self.workspace;
        let outcome = match method {
            _ if self.phase != Phase::Serving => return Ok(()),
            "textDocument/didOpen" => call(workspace, params, Workspace::open),
            "textDocument/didChange" => call(workspace, params, Workspace::change),
            "textDocument/didClose" => match parse(params) {
                Ok(params) => return publish(workspace.close(params)),
                Err(failure) => Err(failure),
            },
            "workspace/didChangeWatchedFiles" => {
                workspace.reconsider_programs();
                return Ok(());
            }
            _ => return Ok(()),
        };
        let Err(Failure { message, .. }) = outcome else { return Ok(()) };
        notify("window/logMessage", json!({ "type": 1, "message": format!("{method}: {message}") }))
    }

    /// Tells whether any document was due to be analysed.
    fn publish_one(&mut self) -> io::Result<bool> {
        self.workspace.analyse_next().map_or(Ok(false), |found| publish(found).map(|()| true))
    }
}

fn introduction() -> Value {
    const INCREMENTAL: u32 = 2;
    json!({
        "serverInfo": { "name": "um-lsp", "version": env!("CARGO_PKG_VERSION") },
        "capabilities": {
            "positionEncoding": "utf-16",
            "textDocumentSync": { "openClose": true, "change": INCREMENTAL },
            "definitionProvider": true,
            "referencesProvider": true,
            "documentHighlightProvider": true,
            "documentSymbolProvider": true,
            "workspaceSymbolProvider": true,
            "renameProvider": { "prepareProvider": true },
            "hoverProvider": true,
            "completionProvider": { "triggerCharacters": ["."] },
            "codeActionProvider": { "codeActionKinds": ["quickfix"] },
        },
    })
}

fn parse<P: DeserializeOwned>(params: Value) -> Result<P, Failure> {
    serde_json::from_value(params)
        .map_err(|error| Failure::new(ErrorCodes::InvalidParams, error.to_string()))
}

fn call<P: DeserializeOwned, R: Serialize>(
    workspace: &mut Workspace,
    params: Value,
    handler: fn(&mut Workspace, P) -> Result<R, String>,
) -> Result<Value, Failure> {
    Ok(wire::json(handler(workspace, parse(params)?)?))
}

fn respond(id: &Value, outcome: Result<Value, Failure>) -> io::Result<()> {
    let (key, value) = match outcome {
        Ok(result) => ("result", result),
        Err(Failure { code, message }) => ("error", json!({ "code": code, "message": message })),
    };
    let mut response = json!({ "jsonrpc": "2.0", "id": id });
    response[key] = value;
    wire::send(&response)
}

fn publish(diagnostics: gen_lsp_types::PublishDiagnosticsParams) -> io::Result<()> {
    notify("textDocument/publishDiagnostics", wire::json(diagnostics))
}

fn notify(method: &str, params: Value) -> io::Result<()> {
    wire::send(&json!({ "jsonrpc": "2.0", "method": method, "params": params }))
}
