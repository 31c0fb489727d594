//! The debug adapter: the requests that come before there is a program, and those that need none.
//!
//! [`launch`] builds the program. A [`session`] then runs it in the debugger of `um-ref`, with the
//! [`breakpoints`] that the editor has asked for, and shows its [`code`] and its [`variables`].
//! The [`client`] is the editor's end of all that.

mod breakpoints;
mod client;
mod code;
mod launch;
mod session;
mod sources;
mod variables;

use std::io;

use dapts::{Capabilities, InitializeRequestArguments, InitializeRequestArgumentsPathFormat};
use serde_json::{Value, json};
use um_ref::Machine;

use crate::wire;
use breakpoints::Breakpoints;
use client::{Client, Request};
use session::Session;

/// The machine has one finger, so there is one thread.
const THREAD: u64 = 1;

/// The body of a response, or why the request is refused.
type Reply = Result<Value, String>;

/// What lasts from the first request to the last.
#[derive(Default)]
struct Setup {
    breakpoints: Breakpoints,
    /// Whether the editor has sent all its breakpoints, so that the program may start.
    is_configured: bool,
    /// Whether the editor has disconnected.
    is_over: bool,
}

/// Serves the Debug Adapter Protocol on standard input and output, until `disconnect` or their end.
///
/// # Errors
///
/// When standard output is unusable.
pub fn serve_debugger() -> io::Result<()> {
    let (client, mut setup) = (Client::connect()?, Setup::default());
    while !setup.is_over
        && let Some(request) = client.receive()
    {
        if request.command != "launch" {
            setup.answer(&client, &request);
            continue;
        }
        match request.arguments().and_then(|arguments| launch::build(arguments, &client)) {
            Ok((image, info, launch)) => {
                client.respond(&request, Ok(Value::Null));
                um_ref::remote::attend(Machine::new(image), &info, &client, |debugger| {
                    Session::new(debugger, &client, &mut setup, launch).serve();
                });
            }
            Err(reason) => client.respond(&request, Err(reason)),
        }
    }
    client.finish()
}

impl Setup {
    /// Answers a request as if there were no program.
    fn answer(&mut self, client: &Client, request: &Request) {
        let reply = self.reply(client, request);
        let is_greeting = request.command == "initialize" && reply.is_ok();
        client.respond(request, reply);
        if is_greeting {
            client.event("initialized", Value::Null);
        }
    }

    fn reply(&mut self, client: &Client, request: &Request) -> Reply {
        match &*request.command {
            "initialize" => return initialize(client, &request.arguments()?),
            "threads" => return Ok(json!({ "threads": [{ "id": THREAD, "name": "machine" }] })),
            "configurationDone" => self.is_configured = true,
            "disconnect" => self.is_over = true,
            // A machine failure always stops the program.
            "setExceptionBreakpoints" | "terminate" => {}
            "attach" => return Err("there is nothing to attach to; use `launch`".into()),
            "launch" => return Err("a program has been launched already".into()),
            command if Breakpoints::takes(command) => {
                return self.breakpoints.request(request, client, None);
            }
            command if Session::takes(command) => return Err("no program is running".into()),
            command => return Err(format!("there is no request `{command}`")),
        }
        Ok(Value::Null)
    }
}

fn initialize(client: &Client, arguments: &InitializeRequestArguments) -> Reply {
    if arguments.path_format == Some(InitializeRequestArgumentsPathFormat::Uri) {
        return Err("files must be named by their paths, and not by URIs".into());
    }
    let first = |starts_at_1: Option<bool>| u32::from(starts_at_1.unwrap_or(true));
    client.count_from(first(arguments.lines_start_at1), first(arguments.columns_start_at1));
    let yes = Some(true);
    Ok(wire::json(Capabilities {
        supports_configuration_done_request: yes,
        supports_conditional_breakpoints: yes,
        supports_function_breakpoints: yes,
        supports_instruction_breakpoints: yes,
        supports_data_breakpoints: yes,
        supports_step_back: yes,
        supports_stepping_granularity: yes,
        supports_delayed_stack_trace_loading: yes,
        supports_evaluate_for_hovers: yes,
        supports_set_variable: yes,
        supports_set_expression: yes,
        supports_value_formatting_options: yes,
        supports_disassemble_request: yes,
        supports_exception_info_request: yes,
        supports_terminate_request: yes,
        ..Default::default()
    }))
}
