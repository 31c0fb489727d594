//! What debugging information holds, and what makes it consistent.

use std::ops::Range;

use super::runs::Runs;
use super::{Expr, Op};
use crate::{Offset, Reg};

/// The name of the scope that marks optimised code.
pub(super) const OPTIMISED: &str = "(optimised)";

/// A source file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(pub(super) u32);

impl FileId {
    /// A position in this file. Lines and columns count from 1.
    pub fn at(self, line: u32, column: u32) -> Position {
        Position { file: self, line, column }
    }
}

/// A place in a source file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Position {
    /// The file.
    pub file: FileId,
    /// The line, from 1.
    pub line: u32,
    /// The column, in characters from 1.
    pub column: u32,
}

/// A procedure's code: its own body, or one copy that is inlined in another scope.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ScopeId(pub(super) u32);

/// How to get from a running procedure to its caller.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FrameRule {
    pub(super) return_to: Expr,
    pub(super) restored: Vec<(Reg, Expr)>,
}

impl FrameRule {
    /// The procedure will return to this offset, which directly follows the jump that called it.
    pub fn new(return_to: impl Into<Expr>) -> FrameRule {
        FrameRule { return_to: return_to.into(), restored: Vec::new() }
    }

    /// At that jump, `register` held `value`. A register that no rule restores is unknown in the
    /// caller, even if the procedure leaves it alone.
    #[must_use]
    pub fn restoring(mut self, register: Reg, value: impl Into<Expr>) -> FrameRule {
        self.restored.retain(|&(other, _)| other != register);
        self.restored.push((register, value.into()));
        self
    }

    /// The offset that the procedure will return to.
    pub fn return_to(&self) -> &Expr {
        &self.return_to
    }

    /// The caller's registers.
    pub fn restored(&self) -> &[(Reg, Expr)] {
        &self.restored
    }
}

/// A named value of the source program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variable {
    pub(super) name: String,
    /// `None` for a global.
    pub(super) scope: Option<ScopeId>,
    /// The first range that holds the finger applies.
    pub(super) places: Vec<(Range<Offset>, Expr)>,
}

impl Variable {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The scope that it is local to, or `None` for a global.
    pub fn scope(&self) -> Option<ScopeId> {
        self.scope
    }

    /// Whether the compiler [knows it to hold an array](super::Builder::holds_array).
    pub fn is_array(&self) -> bool {
        self.places.last() == Some(&Variable::array_mark())
    }

    /// A last place that applies nowhere, so a reader that does not know of it loses nothing.
    pub(super) fn array_mark() -> (Range<Offset>, Expr) {
        (Offset(0)..Offset(0), Expr::operand())
    }

    /// Its offset in array 0, if it is there throughout.
    pub fn fixed_cell(&self) -> Option<Offset> {
        let places = &self.places[..self.places.len() - usize::from(self.is_array())];
        let [(_, place)] = places else { return None };
        let ops = place.ops().strip_suffix(&[Op::Constant(0), Op::Add]).unwrap_or(place.ops());
        let [Op::Constant(0), Op::Constant(offset), Op::Index] = *ops else { return None };
        Some(Offset(offset))
    }

    /// Where its value is while the finger is at `offset`. `None` if it is optimised away there.
    pub fn place(&self, offset: Offset) -> Option<&Expr> {
        self.places.iter().find(|(range, _)| range.contains(&offset)).map(|(_, place)| place)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct File {
    pub(super) name: String,
    pub(super) lines: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Row {
    pub(super) position: Position,
    /// Whether the run's first instruction begins a statement.
    pub(super) is_statement: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Scope {
    pub(super) name: String,
    /// The scope that this copy is inlined in, which comes earlier, and the call that it replaces.
    pub(super) inlined_at: Option<(ScopeId, Position)>,
    pub(super) entry: Option<Offset>,
    /// How many of the scope's variables, from the first, are parameters.
    pub(super) parameters: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Tables {
    pub(super) files: Vec<File>,
    /// In order of offset.
    pub(super) labels: Vec<(Offset, String)>,
    pub(super) scopes: Vec<Scope>,
    pub(super) rows: Runs<Row>,
    pub(super) scope_runs: Runs<ScopeId>,
    pub(super) frame_rules: Runs<FrameRule>,
    pub(super) variables: Vec<Variable>,
    /// From a value that the program takes for an array, to the machine's identifier.
    pub(super) arrays: Option<Expr>,
    /// Where the result of a call is, just after the return.
    pub(super) result: Option<Expr>,
    /// What tells recursive calls apart, if the registers do not.
    pub(super) stack_height: Option<Expr>,
}

impl Tables {
    /// Whether everything is in order, and refers to something that exists. Readers rely on it.
    pub(super) fn is_consistent(&self) -> bool {
        let is_position = |position: &Position| (position.file.0 as usize) < self.files.len();
        let is_scope = |scope: &ScopeId| (scope.0 as usize) < self.scopes.len();
        let is_rule = |rule: &FrameRule| {
            rule.return_to.is_well_formed()
                && rule.restored.len() <= Reg::ALL.len()
                && rule.restored.iter().all(|(_, value)| value.is_well_formed())
        };
        let is_variable = |variable: &Variable| {
            variable.scope.iter().all(is_scope)
                && variable.places.iter().all(|(_, place)| place.is_well_formed())
        };
        let follows_parent = |(index, scope): (usize, &Scope)| {
            let call = scope.inlined_at.as_ref();
            call.is_none_or(|(parent, call)| (parent.0 as usize) < index && is_position(call))
        };
        self.labels.is_sorted_by_key(|&(offset, _)| offset)
            && self.scopes.iter().enumerate().all(follows_parent)
            && self.rows.is_sorted()
            && self.rows.iter().all(|(_, row)| is_position(&row.position))
            && self.scope_runs.is_sorted()
            && self.scope_runs.iter().all(|(_, scope)| is_scope(scope))
            && self.frame_rules.is_sorted()
            && self.frame_rules.iter().all(|(_, rule)| is_rule(rule))
            && self.variables.iter().all(is_variable)
            && self
                .arrays
                .iter()
                .chain(&self.result)
                .chain(&self.stack_height)
                .all(Expr::is_well_formed)
    }
}
