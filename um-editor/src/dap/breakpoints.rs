//! The breakpoints that the editor has asked for, which may be before there is a program.

use dapts::{
    Breakpoint, SetBreakpointsArguments, SetDataBreakpointsArguments,
    SetFunctionBreakpointsArguments, StoppedEventReason,
};
use serde::Deserialize;
use serde_json::json;
use um_isa::Offset;
use um_ref::remote::{Remote, Spot, Watch};

use super::Reply;
use super::client::{Client, Request};
use super::code;
use super::launch::Launch;

/// As in the protocol. The type in `dapts` refuses a negative offset.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct InstructionBreakpoint {
    instruction_reference: String,
    offset: Option<i64>,
    condition: Option<String>,
}

#[derive(Deserialize)]
struct InstructionBreakpoints {
    breakpoints: Vec<InstructionBreakpoint>,
}

/// Each request replaces all the breakpoints of one group.
#[derive(Clone, PartialEq)]
enum Group {
    /// By path and by reference.
    Source(Option<String>, Option<u32>),
    Functions,
    Instructions,
    Data,
}

enum Wish {
    Line(dapts::Source, u32),
    Function(String),
    Instruction(Result<Offset, String>),
    /// By the `dataId`, which is an index into the watches.
    Data(String),
}

struct Entry {
    id: u64,
    group: Group,
    wish: Wish,
    condition: Option<String>,
    /// The debugger's own number for it, once it is set.
    number: Option<u32>,
}

/// The program that breakpoints are set in.
pub(super) struct Target<'s, 'a> {
    pub(super) debugger: &'s mut Remote<'a>,
    pub(super) launch: &'s Launch,
    pub(super) watches: &'s [Watch<'a>],
}

#[derive(Default)]
pub(super) struct Breakpoints {
    entries: Vec<Entry>,
    last_id: u64,
}

impl Breakpoints {
    pub(super) fn takes(command: &str) -> bool {
        matches!(
            command,
            "setBreakpoints"
                | "setFunctionBreakpoints"
                | "setInstructionBreakpoints"
                | "setDataBreakpoints"
        )
    }

    pub(super) fn request(
        &mut self,
        request: &Request,
        client: &Client,
        mut target: Option<Target>,
    ) -> Reply {
        let (group, wishes) = wishes(request, client)?;
        for old in self.entries.extract_if(.., |entry| entry.group == group) {
            if let Some((number, target)) = old.number.zip(target.as_mut()) {
                target.debugger.delete(number);
            }
        }
        let mut breakpoints = Vec::new();
        for (wish, condition) in wishes {
            self.last_id += 1;
            let condition = condition.filter(|text| !text.trim().is_empty());
            let mut entry =
                Entry { id: self.last_id, group: group.clone(), wish, condition, number: None };
            breakpoints.push(entry.set(client, target.as_mut()));
            self.entries.push(entry);
        }
        Ok(json!({ "breakpoints": breakpoints }))
    }

    /// Sets those that came before the program, and tells the editor how they fared.
    pub(super) fn set_all(&mut self, client: &Client, mut target: Target) {
        for entry in &mut self.entries {
            let breakpoint = entry.set(client, Some(&mut target));
            client.event("breakpoint", json!({ "reason": "changed", "breakpoint": breakpoint }));
        }
    }

    /// Why the program stopped at these numbers of the debugger, and the editor's own for them.
    pub(super) fn explain(&self, numbers: &[u32]) -> (StoppedEventReason, Vec<u64>) {
        let is_hit = |entry: &&Entry| entry.number.is_some_and(|number| numbers.contains(&number));
        let hit = Vec::from_iter(self.entries.iter().filter(is_hit));
        let has = |group: Group| hit.iter().any(|entry| entry.group == group);
        let reason = match () {
            () if has(Group::Data) => StoppedEventReason::DataBreakpoint,
            () if has(Group::Functions) => StoppedEventReason::FunctionBreakpoint,
            () if has(Group::Instructions) => StoppedEventReason::InstructionBreakpoint,
            () => StoppedEventReason::Breakpoint,
        };
        (reason, hit.iter().map(|entry| entry.id).collect())
    }

    /// Tells the editor of those that the debugger has deleted, as when a watched variable's call returns.
    pub(super) fn drop_ended(&mut self, debugger: &Remote, client: &Client) {
        let has_ended =
            |entry: &mut Entry| entry.number.is_some_and(|it| !debugger.has_breakpoint(it));
        for Entry { id, .. } in self.entries.extract_if(.., has_ended) {
            let breakpoint = json!({ "id": id, "verified": false });
            client.event("breakpoint", json!({ "reason": "removed", "breakpoint": breakpoint }));
        }
    }
}

/// Each with its condition.
type Wishes = Vec<(Wish, Option<String>)>;

fn wishes(request: &Request, client: &Client) -> Result<(Group, Wishes), String> {
    Ok(match &*request.command {
        "setBreakpoints" => {
            let SetBreakpointsArguments { source, breakpoints, .. } = request.arguments()?;
            let wish = |line| Wish::Line(source.clone(), client.our_line(line));
            let wishes =
                breakpoints.into_iter().flatten().map(|it| (wish(it.line), it.condition)).collect();
            (Group::Source(source.path, source.source_reference.filter(|&it| it > 0)), wishes)
        }
        "setFunctionBreakpoints" => {
            let SetFunctionBreakpointsArguments { breakpoints } = request.arguments()?;
            let wishes = breakpoints.into_iter().map(|it| (Wish::Function(it.name), it.condition));
            (Group::Functions, wishes.collect())
        }
        "setInstructionBreakpoints" => {
            let InstructionBreakpoints { breakpoints } = request.arguments()?;
            let wishes = breakpoints.into_iter().map(|it| {
                let offset =
                    code::address(&it.instruction_reference, it.offset).and_then(|offset| {
                        offset
                            .try_into()
                            .map(Offset)
                            .map_err(|_| format!("there is no offset {offset}"))
                    });
                (Wish::Instruction(offset), it.condition)
            });
            (Group::Instructions, wishes.collect())
        }
        _ => {
            let SetDataBreakpointsArguments { breakpoints } = request.arguments()?;
            (
                Group::Data,
                breakpoints.into_iter().map(|it| (Wish::Data(it.data_id), it.condition)).collect(),
            )
        }
    })
}

impl Entry {
    fn set(&mut self, client: &Client, target: Option<&mut Target>) -> Breakpoint {
        let outcome = target.ok_or("the program has not been launched yet".to_owned());
        let described = outcome.and_then(|target| self.set_in(client, target));
        let unverified = |why| Breakpoint { message: Some(why), ..Default::default() };
        Breakpoint {
            id: Some(self.id),
            verified: described.is_ok(),
            ..described.unwrap_or_else(unverified)
        }
    }

    fn set_in(&mut self, client: &Client, target: &mut Target) -> Result<Breakpoint, String> {
        let (Target { debugger, launch, watches }, condition) = (target, self.condition.as_deref());
        let spot = match &self.wish {
            _ if !launch.heeds_breakpoints => {
                return Err("the program runs without debugging".into());
            }
            Wish::Line(source, line) => Spot::Line(launch.sources.identify(source)?, *line),
            Wish::Function(name) => Spot::Named(name),
            Wish::Instruction(offset) => Spot::Offset(offset.clone()?),
            Wish::Data(id) => {
                let watch = id.parse().ok().and_then(|index: usize| watches.get(index));
                let watch = watch.ok_or("this is not a `dataId` of this session")?.clone();
                self.number = Some(debugger.set_watchpoint(watch, condition)?);
                return Ok(Breakpoint::default());
            }
        };
        let (number, offset) = debugger.set_breakpoint(spot, condition)?;
        self.number = Some(number);
        let position = debugger.info().position(offset);
        Ok(Breakpoint {
            source: position.map(|at| launch.sources.describe(at.file)),
            line: position.map(|at| client.theirs(at.line, at.column).0),
            instruction_reference: Some(code::reference(offset)),
            ..Default::default()
        })
    }
}
