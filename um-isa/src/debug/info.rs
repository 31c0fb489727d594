//! The questions that tools ask of debugging information.

use super::expr::Inputs;
use super::tables::{OPTIMISED, Tables};
use super::{Expr, FileId, FrameRule, MachineState, Position, ScopeId, Variable};
use crate::{Offset, Reg};

/// How many platters on each side of an offset tell whether array 0 still holds the program there.
const NEIGHBOURS: usize = 8;

/// The debugging information of one program. All its text is safe to print on a terminal.
/// The default describes nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DebugInfo {
    pub(super) tables: Tables,
    code: Vec<u32>,
}

impl DebugInfo {
    pub(super) fn new(tables: Tables, code: Vec<u32>) -> DebugInfo {
        DebugInfo { tables, code }
    }

    /// The program as it starts.
    pub fn code(&self) -> &[u32] {
        &self.code
    }

    /// Whether the information applies at `offset` of `program`, an array 0 that may have been
    /// amended or replaced. Two of three things must be as they were at the start: the array's
    /// length, the platter there, and most of the platters around it that were not zero.
    pub fn describes(&self, program: &[u32], offset: Offset) -> bool {
        let (code, at) = (&self.code, offset.index());
        let (Some(was), Some(is)) = (code.get(at), program.get(at)) else { return false };
        let (same_platter, same_length) = (was == is, code.len() == program.len());
        if same_platter == same_length {
            return same_platter;
        }
        let around = at.saturating_sub(NEIGHBOURS)..code.len().min(at + NEIGHBOURS + 1);
        let neighbours = around.filter(|&other| other != at && code[other] != 0);
        let same = neighbours.clone().filter(|&other| program.get(other) == Some(&code[other]));
        2 * same.count() > neighbours.count()
    }

    /// Every source file.
    pub fn files(&self) -> impl Iterator<Item = FileId> + use<> {
        (0..self.tables.files.len() as u32).map(FileId)
    }

    /// A file's name, as the compiler was given it.
    pub fn file_name(&self, file: FileId) -> &str {
        &self.tables.files[file.0 as usize].name
    }

    /// The text of a line, without its ending.
    pub fn line_text(&self, file: FileId, line: u32) -> Option<&str> {
        Some(self.tables.files[file.0 as usize].lines.get(line.checked_sub(1)? as usize)?)
    }

    /// A line as listings show it: `file:line: text`.
    pub fn quote(&self, file: FileId, line: u32) -> String {
        let text = self.line_text(file, line).unwrap_or_default().trim();
        format!("{}:{line}: {text}", self.file_name(file)).trim_end().to_owned()
    }

    /// The number of lines in a file.
    pub fn line_count(&self, file: FileId) -> u32 {
        self.tables.files[file.0 as usize].lines.len() as u32
    }

    /// The source of the instruction at `offset`.
    pub fn position(&self, offset: Offset) -> Option<Position> {
        self.tables.rows.get(self.within_code(offset)?).map(|row| row.position)
    }

    /// Where each statement begins, in order of offset.
    pub fn statements(&self) -> impl Iterator<Item = (Offset, Position)> {
        let rows =
            self.tables.rows.iter().take_while(|(offset, _)| offset.index() < self.code.len());
        rows.filter(|(_, row)| row.is_statement).map(|(offset, row)| (offset, row.position))
    }

    /// Whether a statement begins at `offset`.
    pub fn is_statement(&self, offset: Offset) -> bool {
        self.tables
            .rows
            .find(offset)
            .is_some_and(|(start, row)| start == offset && row.is_statement)
    }

    /// Every label, in order of offset.
    pub fn labels(&self) -> impl Iterator<Item = (Offset, &str)> {
        self.tables.labels.iter().map(|(offset, name)| (*offset, name.as_str()))
    }

    /// The nearest label at or before `offset`, and the number of platters from it to there.
    pub fn label_before(&self, offset: Offset) -> Option<(&str, u32)> {
        let (labels, offset) = (&self.tables.labels, self.within_code(offset)?);
        let (nearest, _) = labels[..labels.partition_point(|label| label.0 <= offset)].last()?;
        let (_, name) = &labels[labels.partition_point(|label| label.0 < *nearest)];
        Some((name, offset.0 - nearest.0))
    }

    /// Every procedure, and every inlined copy of one. A copy comes after the scope that it is in.
    pub fn scopes(&self) -> impl Iterator<Item = ScopeId> + use<> {
        (0..self.tables.scopes.len() as u32).map(ScopeId)
    }

    /// The innermost scope of the instruction at `offset`.
    pub fn scope(&self, offset: Offset) -> Option<ScopeId> {
        self.tables.scope_runs.get(self.within_code(offset)?).copied()
    }

    /// The name of a scope's procedure.
    pub fn scope_name(&self, scope: ScopeId) -> &str {
        &self.tables.scopes[scope.0 as usize].name
    }

    /// For an inlined copy, the scope that it is in and the call that it replaces.
    pub fn inlined_at(&self, scope: ScopeId) -> Option<(ScopeId, Position)> {
        self.tables.scopes[scope.0 as usize].inlined_at
    }

    /// Where a breakpoint on the scope's procedure stops.
    pub fn entry(&self, scope: ScopeId) -> Option<Offset> {
        let is_own = |offset: &Offset| self.scope(*offset) == Some(scope);
        let first_statement = || self.statements().map(|(offset, _)| offset).find(is_own);
        let first_instruction = || self.tables.scope_runs.starts().find(is_own);
        let given = self.tables.scopes[scope.0 as usize].entry;
        given.or_else(first_statement).or_else(first_instruction)
    }

    /// What to call the code at `offset`: its innermost procedure, or else the label before it.
    pub fn name(&self, offset: Offset) -> Option<&str> {
        let procedure = self.scope(offset).map(|scope| self.scope_name(scope));
        procedure.or_else(|| Some(self.label_before(offset)?.0))
    }

    /// How to find the caller while the finger is at `offset`.
    pub fn frame_rule(&self, offset: Offset) -> Option<&FrameRule> {
        self.tables.frame_rules.get(self.within_code(offset)?)
    }

    /// The offsets, in order, at which the position, scope, label or frame rule may change.
    pub fn boundaries(&self) -> Vec<Offset> {
        let Tables { rows, scope_runs, frame_rules, .. } = &self.tables;
        let runs = rows.starts().chain(scope_runs.starts()).chain(frame_rules.starts());
        let all = runs.chain(self.labels().map(|(offset, _)| offset));
        let mut offsets: Vec<_> = all.filter_map(|offset| self.within_code(offset)).collect();
        offsets.sort_unstable();
        offsets.dedup();
        offsets
    }

    /// Whether the compiler [says that it optimised](super::Builder::optimised) the code.
    pub fn is_optimised(&self) -> bool {
        self.tables.scopes.iter().any(|scope| scope.name == OPTIMISED)
    }

    /// Every variable, local or global.
    pub fn variables(&self) -> &[Variable] {
        &self.tables.variables
    }

    /// How many of a scope's variables, from the first, are its parameters.
    pub fn parameter_count(&self, scope: ScopeId) -> usize {
        self.tables.scopes[scope.0 as usize].parameters as usize
    }

    /// Where the result of a call is, just after the return.
    pub fn result(&self) -> Option<&Expr> {
        self.tables.result.as_ref()
    }

    /// The machine's identifier for a value that the program takes for an array.
    pub fn identifier(&self, value: u32, machine: &dyn MachineState) -> Option<u32> {
        let Some(identifier) = &self.tables.arrays else { return Some(value) };
        let registers = &Reg::ALL.map(|register| Some(machine.register(register)));
        identifier.evaluate(Inputs { machine, registers, operand: Some(value) })
    }

    fn within_code(&self, offset: Offset) -> Option<Offset> {
        (offset.index() < self.code.len()).then_some(offset)
    }
}
