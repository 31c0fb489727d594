//! Showing, changing and watching values: variables, registers and the elements of arrays.

use std::collections::HashMap;

use dapts::{
    DataBreakpointInfoArguments, EvaluateArguments, ScopesArguments, SetExpressionArguments,
    SetVariableArguments, ValueFormat, VariablesArguments, VariablesArgumentsFilter,
};
use serde_json::{Value, json};
use um_isa::{Offset, Reg};
use um_ref::remote::{self, Place};

use super::client::Heed;
use super::session::Session;
use super::{Reply, code};

/// The most elements in one response. An editor asks for a long array in pages.
const MOST_ELEMENTS: u64 = 10_000;
const FINGER: &str = "pc";

/// Something that the editor can open.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Container {
    /// Of the frame with this `id`.
    Locals(u64),
    Globals,
    Registers,
    /// All that are active.
    Arrays,
    /// By the machine's identifier.
    Array(u32),
}

/// Gives each container a `variablesReference`, counting from 1.
#[derive(Default)]
pub(super) struct Containers {
    all: Vec<Container>,
    references: HashMap<Container, u32>,
}

impl Containers {
    fn reference(&mut self, container: Container) -> u32 {
        *self.references.entry(container).or_insert_with(|| {
            self.all.push(container);
            self.all.len() as u32
        })
    }
}

impl<'a> Session<'_, 'a> {
    fn select(&mut self, frame_id: Option<u64>) -> Result<(), String> {
        let depth = frame_id
            .map(|id| (id as usize).checked_sub(1).ok_or("there is no frame with the id 0"));
        self.debugger.select(depth.transpose()?)
    }

    /// Also selects the container's frame.
    fn open(&mut self, reference: u32) -> Result<Container, String> {
        let found = (reference as usize).checked_sub(1).and_then(|at| self.containers.all.get(at));
        let container =
            *found.ok_or_else(|| format!("there is no `variablesReference` {reference}"))?;
        if let Container::Locals(id) = container {
            self.select(Some(id))?;
        }
        Ok(container)
    }

    pub(super) fn scopes(&mut self, ScopesArguments { frame_id }: ScopesArguments) -> Reply {
        self.select(Some(frame_id))?;
        let all = [
            ("Locals", Container::Locals(frame_id), Some("locals")),
            ("Globals", Container::Globals, None),
            ("Registers", Container::Registers, Some("registers")),
            ("Arrays", Container::Arrays, None),
        ];
        let mut scopes = Vec::new();
        for (name, container, hint) in all {
            let is_arrays = container == Container::Arrays;
            if is_arrays || !self.members(container).is_empty() {
                let reference = self.containers.reference(container);
                let mut scope = json!({ "name": name, "variablesReference": reference, "expensive": is_arrays });
                if is_arrays {
                    scope["indexedVariables"] = self.debugger.machine().arrays().count().into();
                }
                hint.into_iter().for_each(|hint| scope["presentationHint"] = hint.into());
                scopes.push(scope);
            }
        }
        Ok(json!({ "scopes": scopes }))
    }

    /// The children of a container that have names rather than indices.
    fn members(&self, container: Container) -> Vec<(String, Place<'a>)> {
        let scope = match (container, self.debugger.frame()) {
            (Container::Registers, _) => {
                return Reg::ALL.map(|it| (it.to_string(), Place::Register(it))).into();
            }
            (Container::Locals(_), Some(frame)) if frame.scope.is_some() => frame.scope,
            (Container::Globals, Some(_)) => None,
            _ => return Vec::new(),
        };
        let variables = self.debugger.info().variables().iter().filter(|it| it.scope() == scope);
        variables.map(|variable| (variable.name().into(), Place::Variable(variable))).collect()
    }

    pub(super) fn variables(&mut self, arguments: VariablesArguments) -> Reply {
        let (container, is_hex) =
            (self.open(arguments.variables_reference)?, is_hex(&arguments.format));
        let is_indexed = matches!(container, Container::Arrays | Container::Array(_));
        let is_wanted = arguments
            .filter
            .is_none_or(|it| (it == VariablesArgumentsFilter::Indexed) == is_indexed);
        let start = arguments.start.unwrap_or(0) as usize;
        let count =
            arguments.count.filter(|&count| count > 0).unwrap_or(MOST_ELEMENTS).min(MOST_ELEMENTS);
        let count = if is_wanted { count as usize } else { 0 };
        let (debugger, machine) = (&self.debugger, self.debugger.machine());
        let read = |places: Vec<(String, Place<'a>)>| {
            let values = debugger.read(places.iter().map(|&(_, place)| place), is_hex);
            Vec::from_iter(places.into_iter().map(|(name, _)| name).zip(values))
        };
        let children = match container {
            Container::Arrays => {
                let ids = machine.arrays().skip(start).take(count).map(|(id, _)| id);
                ids.map(|id| (format!("m[{id}]"), debugger.array(id, is_hex))).collect()
            }
            Container::Array(id) => {
                let length = machine.array(id).ok_or("this array has been abandoned")?.len() as u32;
                let offsets = (0..length).skip(start).take(count);
                read(
                    offsets.map(|at| (format!("[{at}]"), Place::Platter(id, Offset(at)))).collect(),
                )
            }
            _ => read(self.members(container).into_iter().skip(start).take(count).collect()),
        };
        let mut variables = Vec::new();
        for (name, value) in children {
            let mut variable = self.describe("value", value);
            variable["evaluateName"] = match container {
                Container::Array(id) => format!("m[{id}]{name}").into(),
                _ => name.clone().into(),
            };
            variable["name"] = name.into();
            variables.push(variable);
        }
        if container == Container::Registers && variables.len() < count {
            let finger = self.debugger.machine().finger();
            variables.push(json!({
                "name": FINGER,
                "evaluateName": "$pc",
                "value": if is_hex { code::reference(finger) } else { finger.to_string() },
                "variablesReference": 0,
            }));
        }
        Ok(json!({ "variables": variables }))
    }

    /// A value's text under `key`, and the means to open it if it is an array.
    fn describe(&mut self, key: &str, remote::Value { text, array }: remote::Value) -> Value {
        let reference = array.map_or(0, |id| self.containers.reference(Container::Array(id)));
        let mut described = json!({ key: text, "variablesReference": reference });
        if let Some(platters) = array.and_then(|id| self.debugger.machine().array(id)) {
            described["indexedVariables"] = platters.len().into();
        }
        described
    }

    fn child(&mut self, reference: u32, name: &str) -> Result<Place<'a>, String> {
        let place = match self.open(reference)? {
            Container::Array(id) => {
                name.trim_matches(['[', ']']).parse().ok().map(|at| Place::Platter(id, Offset(at)))
            }
            other => {
                self.members(other).into_iter().find(|(own, _)| own == name).map(|(_, place)| place)
            }
        };
        place.ok_or_else(|| format!("`{name}` is not a variable, a register or a platter"))
    }

    pub(super) fn evaluate(&mut self, arguments: &EvaluateArguments) -> Reply {
        self.select(arguments.frame_id)?;
        let (mut value, note) =
            self.debugger.evaluate(&arguments.expression, is_hex(&arguments.format))?;
        value.text.extend(note.map(|note| format!("  ({note})")));
        Ok(self.describe("result", value))
    }

    pub(super) fn set_variable(&mut self, arguments: SetVariableArguments) -> Reply {
        let SetVariableArguments { variables_reference, name, value, format } = arguments;
        if self.open(variables_reference)? == Container::Registers && name == FINGER {
            let command = format!("set var $pc = {value}");
            let (outcome, _) = self.client.during(Heed::Urgent, || self.debugger.command(&command));
            outcome.map_err(|refusal| refusal.to_string())?;
            return Ok(json!({ "value": self.debugger.machine().finger().to_string() }));
        }
        let place = self.child(variables_reference, &name)?;
        self.set(place, &value, is_hex(&format))
    }

    pub(super) fn set_expression(&mut self, arguments: SetExpressionArguments) -> Reply {
        self.select(arguments.frame_id)?;
        self.set(
            self.debugger.place(&arguments.expression)?,
            &arguments.value,
            is_hex(&arguments.format),
        )
    }

    fn set(&mut self, place: Place<'a>, value: &str, is_hex: bool) -> Reply {
        if let Some(caveat) = self.debugger.set(place, value)? {
            self.client.output("console", &format!("{caveat}\n"));
        }
        let value = self.debugger.read([place].into_iter(), is_hex).remove(0);
        Ok(self.describe("value", value))
    }

    /// What cannot be watched is no error, but has no `dataId`.
    pub(super) fn offer_watch(&mut self, arguments: DataBreakpointInfoArguments) -> Reply {
        let DataBreakpointInfoArguments { variables_reference, name, frame_id, .. } = arguments;
        let place = match variables_reference {
            Some(reference @ 1..) => self.child(reference, &name),
            _ => self.select(frame_id).and_then(|()| self.debugger.place(&name)),
        };
        let name = match place {
            Ok(Place::Platter(id, _)) if name.starts_with('[') => format!("m[{id}]{name}"),
            _ => name,
        };
        Ok(match place.and_then(|place| self.debugger.watch(place, &name)) {
            Ok(watch) => {
                self.watches.push(watch);
                let id = (self.watches.len() - 1).to_string();
                json!({ "dataId": id, "description": name, "accessTypes": ["write"] })
            }
            Err(why) => json!({ "dataId": null, "description": why }),
        })
    }
}

fn is_hex(format: &Option<ValueFormat>) -> bool {
    format.as_ref().is_some_and(|format| format.hex == Some(true))
}
