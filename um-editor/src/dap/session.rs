//! A program under the debugger: running it, and saying why it stopped.

use dapts::{
    EvaluateArguments, EvaluateArgumentsContext, NextArguments, SteppingGranularity, StoppedEvent,
    StoppedEventReason as Reason,
};
use serde_json::{Value, json};
use um_ref::remote::{self, Event, Refusal, Remote, Watch};

use super::breakpoints::{Breakpoints, Target};
use super::client::{Client, Heed, Request};
use super::launch::Launch;
use super::variables::Containers;
use super::{Reply, Setup, THREAD};
use crate::wire;

const MACHINE_FAILURE: u8 = 255;
/// The line that ends the program's input.
const END_OF_INPUT: &str = "^D";

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// The editor is still sending its breakpoints.
    Unstarted,
    Stopped,
    /// A command has been interrupted, to answer requests or to wait for input, and will go on.
    Running(Heed),
    Ended,
}

pub(super) struct Session<'s, 'a> {
    pub(super) debugger: Remote<'a>,
    pub(super) client: &'s Client,
    pub(super) launch: Launch,
    pub(super) containers: Containers,
    /// What the editor may ask to watch.
    pub(super) watches: Vec<Watch<'a>>,
    /// The message of the machine failure that the program has stopped at.
    pub(super) failure: Option<String>,
    setup: &'s mut Setup,
    state: State,
    /// The debugger's command to carry out, once the request at hand is answered.
    next_command: Option<(String, Heed)>,
    has_explained_input: bool,
}

type Handler = for<'s, 'a> fn(&mut Session<'s, 'a>, &Request) -> Reply;

fn handler(command: &str) -> Option<Handler> {
    Some(match command {
        "continue" | "next" | "stepIn" | "stepOut" | "stepBack" | "reverseContinue" => {
            |it, request| it.go(request)
        }
        "pause" => |_, _| Ok(Value::Null),
        "evaluate" => |it, request| it.console(request.arguments()?),
        "exceptionInfo" => |it, _| it.exception(),
        "stackTrace" => |it, request| it.stack(request.arguments()?),
        "source" => |it, request| it.source(request.arguments()?),
        "disassemble" => |it, request| it.disassemble(request.arguments()?),
        "scopes" => |it, request| it.scopes(request.arguments()?),
        "variables" => |it, request| it.variables(request.arguments()?),
        "setVariable" => |it, request| it.set_variable(request.arguments()?),
        "setExpression" => |it, request| it.set_expression(request.arguments()?),
        "dataBreakpointInfo" => |it, request| it.offer_watch(request.arguments()?),
        _ => return None,
    })
}

impl<'s, 'a> Session<'s, 'a> {
    pub(super) fn takes(command: &str) -> bool {
        handler(command).is_some()
    }

    pub(super) fn new(
        mut debugger: Remote<'a>,
        client: &'s Client,
        setup: &'s mut Setup,
        mut launch: Launch,
    ) -> Self {
        client.has_input_ended.set(launch.input.is_some());
        debugger.supply(&launch.input.take().unwrap_or_default());
        let (containers, watches, failure, next_command, has_explained_input) = Default::default();
        let state = State::Unstarted;
        Session {
            debugger,
            client,
            launch,
            containers,
            watches,
            failure,
            setup,
            state,
            next_command,
            has_explained_input,
        }
    }

    /// Returns when the program has ended, or the editor has left.
    pub(super) fn serve(mut self) {
        let (breakpoints, client, target) = self.breakpoints();
        breakpoints.set_all(client, target);
        while self.state != State::Ended && !self.setup.is_over {
            match self.state {
                State::Unstarted if self.setup.is_configured => self.start(),
                State::Running(heed)
                    if !self.client.has_backlog() && !self.client.is_waiting_for_input.get() =>
                {
                    let (outcome, _) = self.client.during(heed, || self.debugger.carry_on());
                    self.report(outcome, heed);
                }
                _ => match self.client.receive() {
                    Some(request) => self.answer(&request),
                    None => self.setup.is_over = true,
                },
            }
        }
    }

    fn breakpoints(&mut self) -> (&mut Breakpoints, &'s Client, Target<'_, 'a>) {
        let Session { debugger, launch, watches, .. } = self;
        (&mut self.setup.breakpoints, self.client, Target { debugger, launch, watches })
    }

    fn answer(&mut self, request: &Request) {
        let (command, finger) = (&*request.command, self.debugger.machine().finger());
        let _ = self.debugger.select(None);
        if let Some(handler) = handler(command) {
            let reply = handler(self, request);
            self.client.respond(request, reply);
        } else if Breakpoints::takes(command) {
            let (breakpoints, client, target) = self.breakpoints();
            client.respond(request, breakpoints.request(request, client, Some(target)));
        } else {
            self.setup.answer(self.client, request);
        }
        match (command, self.next_command.take()) {
            ("terminate", _) => self.end(None),
            ("pause", _) if matches!(self.state, State::Running(_)) => {
                self.stop(Reason::Pause, None, None)
            }
            (_, Some((line, heed))) => self.run(&line, heed),
            _ if self.debugger.machine().finger() != finger => self.stop(Reason::Goto, None, None),
            _ => {}
        }
    }

    fn start(&mut self) {
        if self.launch.stops_on_entry {
            self.enter();
            self.stop(Reason::Entry, None, None);
        } else {
            self.run("run", Heed::Any);
        }
    }

    /// Passes over any set-up that a compiler has put before the first line.
    fn enter(&mut self) {
        let _ = self.debugger.select(None);
        let has_source = self.debugger.frame().is_some_and(|frame| frame.position.is_some());
        if !has_source
            && self.debugger.time() == 0
            && self.debugger.info().statements().next().is_some()
        {
            // Whatever else may stop it here will do so again at the next step.
            let _ = self.client.during(Heed::Urgent, || self.debugger.command("step"));
        }
    }

    fn go(&mut self, request: &Request) -> Reply {
        if self.state != State::Stopped {
            return Err("the program is not stopped".into());
        }
        let NextArguments { granularity, .. } = request.arguments()?;
        let has_caller = self
            .debugger
            .info()
            .frames(self.debugger.machine())
            .skip_while(|it| it.position.is_none())
            .nth(1);
        let (line, heed) =
            match (&*request.command, granularity == Some(SteppingGranularity::Instruction)) {
                ("next", false) => ("next", Heed::Any),
                ("next", true) => ("nexti", Heed::Any),
                ("stepIn", false) => ("step", Heed::Any),
                ("stepIn", true) => ("stepi", Heed::Any),
                ("stepOut", _) if has_caller.is_some() => ("finish", Heed::Any),
                ("stepBack", false) => ("reverse-next", Heed::Urgent),
                ("stepBack", true) => ("reverse-stepi", Heed::Urgent),
                ("reverseContinue", _) => ("reverse-continue", Heed::Urgent),
                _ => ("continue", Heed::Any),
            };
        self.next_command = Some((line.into(), heed));
        Ok(if request.command == "continue" {
            json!({ "allThreadsContinued": true })
        } else {
            Value::Null
        })
    }

    /// While the program runs, a line in the console is its input. Otherwise it is an expression,
    /// or failing that one of the debugger's commands.
    fn console(&mut self, arguments: EvaluateArguments) -> Reply {
        let (line, is_typed) =
            (&arguments.expression, arguments.context == Some(EvaluateArgumentsContext::Repl));
        let result = |text: &str| Ok(json!({ "result": text, "variablesReference": 0 }));
        if is_typed && matches!(self.state, State::Running(_)) {
            match line.trim() {
                _ if self.client.has_input_ended.get() => {
                    return Err("the program is running, and its input has ended".into());
                }
                END_OF_INPUT => self.client.has_input_ended.set(true),
                _ => self.debugger.supply(format!("{line}\n").as_bytes()),
            }
            self.client.is_waiting_for_input.set(false);
            return result("");
        }
        let value = self.evaluate(&arguments);
        // A lone letter is more likely a variable of another frame than `c` for `continue`.
        let may_be_command = is_typed && value.is_err() && line.trim().len() > 1;
        match remote::moves(line.trim()).filter(|_| may_be_command) {
            Some(true) if self.state == State::Stopped => {
                self.next_command = Some((line.trim().into(), Heed::Urgent));
                result("")
            }
            Some(false) => {
                match self.client.during(Heed::Urgent, || self.debugger.command(line.trim())) {
                    (Ok(_), said) => result(&said),
                    (Err(Refusal::Quit), _) => Err("end the session from the editor".into()),
                    (Err(refusal), _) => Err(refusal.to_string()),
                }
            }
            _ => value,
        }
    }

    fn exception(&self) -> Reply {
        let description = self.failure.as_ref().ok_or("the machine has not failed")?;
        Ok(
            json!({ "exceptionId": "machine failure", "description": description, "breakMode": "always" }),
        )
    }

    fn run(&mut self, line: &str, heed: Heed) {
        let (failure, time) = (self.failure.take(), self.debugger.time());
        match self.client.during(heed, || self.debugger.command(line)).0 {
            // As in other debuggers, going on from a failure that nothing has mended ends the program.
            Ok(Event::Failed(_))
                if line == "continue" && failure.is_some() && self.debugger.time() == time =>
            {
                self.end(Some(MACHINE_FAILURE));
            }
            outcome => self.report(outcome, heed),
        }
    }

    fn report(&mut self, outcome: Result<Event, Refusal>, heed: Heed) {
        let client = self.client;
        match outcome {
            Ok(Event::Arrived) => self.stop(Reason::Step, None, None),
            Ok(Event::Hit(numbers, changes)) => {
                client.output("console", &changes);
                let (reason, ids) = self.setup.breakpoints.explain(&numbers);
                self.stop(reason, None, Some(ids));
            }
            Ok(Event::Interrupted) => {
                self.state = State::Running(heed);
                if client.is_waiting_for_input.get()
                    && !std::mem::replace(&mut self.has_explained_input, true)
                {
                    let text = format!(
                        "The program waits for input. Type a line here, or {END_OF_INPUT} to end it.\n"
                    );
                    client.output("console", &text);
                }
            }
            Ok(Event::StartOfHistory) => {
                self.enter();
                self.stop(Reason::Entry, Some("The history goes back no further".into()), None);
            }
            Ok(Event::Halted) => self.end(Some(0)),
            Ok(Event::Failed(message)) => {
                client.flush_output();
                client.output("stderr", &format!("{message}\n"));
                self.failure = Some(message.clone());
                match self.launch.heeds_breakpoints {
                    true => self.stop(Reason::Exception, Some(message), None),
                    false => self.end(Some(MACHINE_FAILURE)),
                }
            }
            Err(refusal) => {
                client.output("stderr", &format!("{refusal}\n"));
                match refusal {
                    Refusal::Reason(_) => self.stop(Reason::Step, None, None),
                    _ => self.end(None),
                }
            }
        }
    }

    fn stop(
        &mut self,
        reason: Reason,
        description: Option<String>,
        hit_breakpoint_ids: Option<Vec<u64>>,
    ) {
        self.state = State::Stopped;
        self.setup.breakpoints.drop_ended(&self.debugger, self.client);
        let stopped = StoppedEvent {
            text: description.clone().filter(|_| reason == Reason::Exception),
            reason,
            description,
            hit_breakpoint_ids,
            thread_id: Some(THREAD),
            all_threads_stopped: Some(true),
            preserve_focus_hint: None,
        };
        self.client.event("stopped", wire::json(stopped));
    }

    fn end(&mut self, status: Option<u8>) {
        self.state = State::Ended;
        self.client.flush_output();
        if let Some(status) = status {
            self.client.event("exited", json!({ "exitCode": status }));
        }
        self.client.event("terminated", Value::Null);
    }
}
