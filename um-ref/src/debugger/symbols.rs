//! Looking up the names and lines that the user types.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

use um_cli::printable;
use um_cli::text::nearest;
use um_isa::Offset;
use um_isa::debug::{DebugInfo, FileId, Frame, FrameId, ScopeId, Variable};

use crate::Machine;

pub(super) struct Symbols<'a> {
    pub(super) info: &'a DebugInfo,
    variables: HashMap<(&'a str, Option<ScopeId>), &'a Variable>,
    labels: HashMap<&'a str, Offset>,
    /// Where the first statement of each line begins, in every copy of its code.
    lines: BTreeMap<(FileId, u32), Vec<Offset>>,
    /// All of those offsets.
    pub(super) line_starts: BTreeSet<Offset>,
    /// Whether some are in no procedure, as in assembly.
    pub(super) has_loose_statements: bool,
}

impl<'a> Symbols<'a> {
    pub(super) fn new(info: &'a DebugInfo) -> Symbols<'a> {
        let mut first_columns = HashMap::new();
        for (offset, at) in info.statements() {
            let procedure = info.scope(offset).map(|scope| info.scope_name(scope));
            let column = first_columns.entry((at.file, at.line, procedure)).or_insert(at.column);
            *column = at.column.min(*column);
        }
        let mut lines = BTreeMap::<_, Vec<_>>::new();
        for (offset, at) in info.statements() {
            let procedure = info.scope(offset).map(|scope| info.scope_name(scope));
            if first_columns[&(at.file, at.line, procedure)] == at.column {
                lines.entry((at.file, at.line)).or_default().push(offset);
            }
        }
        let variables = info.variables().iter().map(|found| ((found.name(), found.scope()), found));
        Symbols {
            info,
            variables: variables.collect(),
            labels: info.labels().map(|(offset, name)| (name, offset)).collect(),
            line_starts: lines.values().flatten().copied().collect(),
            lines,
            has_loose_statements: info.statements().any(|(offset, _)| info.scope(offset).is_none()),
        }
    }

    pub(super) fn has_source(&self) -> bool {
        self.info.files().next().is_some()
    }

    /// The local variable of this name, or else the global one.
    pub(super) fn variable(&self, name: &str, scope: Option<ScopeId>) -> Option<&'a Variable> {
        self.variables.get(&(name, scope)).or_else(|| self.variables.get(&(name, None))).copied()
    }

    /// The variables of a scope, or with `None` the globals.
    pub(super) fn variables_of(
        &self,
        scope: Option<ScopeId>,
    ) -> impl Iterator<Item = &'a Variable> {
        self.info.variables().iter().filter(move |variable| variable.scope() == scope)
    }

    /// Whether a variable of any scope, or a label, has this name.
    pub(super) fn has_name(&self, name: &str) -> bool {
        self.label(name).is_some() || self.variables.keys().any(|&(known, _)| known == name)
    }

    pub(super) fn label(&self, name: &str) -> Option<Offset> {
        self.labels.get(name).copied()
    }

    /// A procedure's own scope and its inlined copies.
    pub(super) fn scopes_named(&self, name: &str) -> impl Iterator<Item = ScopeId> {
        self.info.scopes().filter(move |&scope| self.info.scope_name(scope) == name)
    }

    /// The scope whose code holds this one's: itself, unless it is inlined.
    pub(super) fn host(&self, mut scope: ScopeId) -> ScopeId {
        while let Some((parent, _)) = self.info.inlined_at(scope) {
            scope = parent;
        }
        scope
    }

    /// The frames whose code is at the finger: the innermost, and those that it is inlined in.
    pub(super) fn running_frames<'m>(
        &'m self,
        machine: &'m Machine,
    ) -> impl Iterator<Item = (Frame, FrameId)> + 'm {
        let (mut frames, mut is_inlined) = (self.info.frames(machine), true);
        std::iter::from_fn(move || {
            let frame = is_inlined.then(|| frames.next())??;
            is_inlined = frame.scope.is_some_and(|scope| self.info.inlined_at(scope).is_some());
            Some((frame, self.info.frame_id(&frame, machine)))
        })
    }

    /// The file with this name, or whose path ends with it.
    pub(super) fn file(&self, name: &str) -> Result<FileId, String> {
        let name_of = |file: &FileId| self.info.file_name(*file);
        let exact = self.info.files().find(|file| name_of(file) == name);
        let mut similar = self.info.files().filter(|file| Path::new(name_of(file)).ends_with(name));
        match (exact.or_else(|| similar.next()), similar.next()) {
            (Some(file), other) if exact.is_some() || other.is_none() => Ok(file),
            (Some(_), _) => Err(format!("several files are named `{}`", printable(name))),
            (None, _) => {
                Err(self.unknown("source file", name, self.info.files().map(|f| name_of(&f))))
            }
        }
    }

    /// Where the first line with code, from `line` on, begins.
    pub(super) fn line(&self, file: FileId, line: u32) -> Result<&[Offset], String> {
        let found = self.lines.range((file, line)..=(file, u32::MAX)).next();
        let missing = || format!("{} has no code from line {line} on", self.info.file_name(file));
        found.map(|(_, offsets)| &offsets[..]).ok_or_else(missing)
    }

    /// The names of procedures and labels.
    pub(super) fn code_names(&self) -> impl Iterator<Item = &'a str> {
        let procedures = self.info.scopes().map(|scope| self.info.scope_name(scope));
        procedures.chain(self.info.labels().map(|(_, name)| name))
    }

    /// Says that the nearest call with a variable `name` is not the `selected` one, and how to get there.
    fn in_other_frame(&self, name: &str, selected: Frame, machine: &Machine) -> Option<String> {
        let frames = self.info.frames(machine);
        let here = frames.clone().position(|frame| frame == selected)?;
        let scopes = frames.enumerate().filter_map(|(depth, frame)| Some((depth, frame.scope?)));
        let mut owners =
            scopes.filter(|&(_, scope)| self.variables.contains_key(&(name, Some(scope))));
        let callee = owners.clone().take_while(|&(depth, _)| depth < here).last();
        let (depth, scope) = owners.find(|&(depth, _)| depth > here).or(callee)?;
        let command = match (if depth > here { "up" } else { "down" }, depth.abs_diff(here)) {
            (command, 1) => command.to_owned(),
            (command, count) => format!("{command} {count}"),
        };
        let procedure = self.info.scope_name(scope);
        Some(format!(
            "`{name}` is local to {procedure}, in frame {depth}; `{command}` selects that"
        ))
    }

    pub(super) fn unknown_value(
        &self,
        name: &str,
        frame: Option<Frame>,
        machine: &Machine,
    ) -> String {
        let others = self.info.variables().iter().filter(|other| other.name() == name);
        let owners = others.filter_map(Variable::scope).map(|scope| self.info.scope_name(scope));
        let owners = Vec::from_iter(BTreeSet::from_iter(owners));
        if !owners.is_empty() {
            let elsewhere = frame.and_then(|frame| self.in_other_frame(name, frame, machine));
            return elsewhere.unwrap_or_else(|| {
                format!("`{name}` is local to {}, and not to this frame", owners.join(" and "))
            });
        }
        let scope = frame.and_then(|frame| frame.scope);
        let visible = self.variables_of(scope).chain(self.variables_of(None)).map(Variable::name);
        self.unknown(
            "variable, register or label",
            name,
            visible.chain(self.labels.keys().copied()),
        )
    }

    pub(super) fn unknown(
        &self,
        kind: &str,
        name: &str,
        known: impl Iterator<Item = &'a str>,
    ) -> String {
        let hint = match nearest(name, known) {
            Some(near) => format!("; did you mean `{near}`?"),
            None if !self.has_source() => "; the image was made without -g".to_owned(),
            None => String::new(),
        };
        format!("no {kind} is named `{}`{hint}", printable(name))
    }
}
