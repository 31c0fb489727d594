//! How a compiler or assembler describes its code.

use std::ops::Range;

use super::tables::{File, OPTIMISED, Row, Scope, Tables};
use super::{Expr, FileId, FrameRule, Position, ScopeId, Variable, trailer};
use crate::{Image, ImageError, Offset};

/// Collects debugging information, in any order.
///
/// Positions, scopes and frame rules are three separate maps. Each call to one of them holds from
/// its offset up to the next higher offset given for the same map, and replaces an earlier call
/// for the same offset.
#[derive(Clone, Debug, Default)]
pub struct Builder {
    pub(super) tables: Tables,
}

impl Builder {
    /// No information yet.
    pub fn new() -> Builder {
        Builder::default()
    }

    /// Adds a source file, whose text goes in the image. Lines end with LF, CR LF or CR.
    pub fn file(&mut self, name: &str, text: &str) -> FileId {
        let lines =
            text.replace("\r\n", "\n").split_terminator(['\n', '\r']).map(Into::into).collect();
        self.tables.files.push(File { name: name.into(), lines });
        FileId(self.tables.files.len() as u32 - 1)
    }

    /// Names an offset. Of several names for one offset, tools show the first.
    pub fn label(&mut self, name: &str, offset: Offset) {
        self.tables.labels.push((offset, name.into()));
    }

    /// A statement begins at `offset`: stepping and breakpoints stop there.
    pub fn statement(&mut self, offset: Offset, position: Position) {
        self.tables.rows.start(offset, Some(Row { position, is_statement: true }));
    }

    /// The code from `offset` belongs to a part of a statement, or with `None` to no source at all.
    pub fn position(&mut self, offset: Offset, position: Option<Position>) {
        let row = position.map(|position| Row { position, is_statement: false });
        self.tables.rows.start(offset, row);
    }

    /// Adds a procedure. One whose code has no positions is left out of failure reports.
    pub fn procedure(&mut self, name: &str) -> ScopeId {
        self.add_scope(name, None)
    }

    /// Adds a copy of procedure `name` that replaces the call at `call` in `parent`.
    pub fn inlined(&mut self, name: &str, parent: ScopeId, call: Position) -> ScopeId {
        self.add_scope(name, Some((parent, call)))
    }

    fn add_scope(&mut self, name: &str, inlined_at: Option<(ScopeId, Position)>) -> ScopeId {
        self.tables.scopes.push(Scope {
            name: name.into(),
            inlined_at,
            entry: None,
            parameters: 0,
        });
        ScopeId(self.tables.scopes.len() as u32 - 1)
    }

    /// A breakpoint on the procedure stops at `offset`, which runs once in each call, with the
    /// parameters in their places. The default is the scope's statement with the lowest offset.
    pub fn entry(&mut self, scope: ScopeId, offset: Offset) {
        self.tables.scopes[scope.0 as usize].entry = Some(offset);
    }

    /// The first `count` variables that are added to the scope are its parameters.
    pub fn parameters(&mut self, scope: ScopeId, count: u32) {
        self.tables.scopes[scope.0 as usize].parameters = count;
    }

    /// The innermost scope of the code from `offset`.
    pub fn scope(&mut self, offset: Offset, scope: Option<ScopeId>) {
        self.tables.scope_runs.start(offset, scope);
    }

    /// How to find the caller just before any instruction from `offset` runs. `None` ends the stack.
    pub fn frame(&mut self, offset: Offset, rule: Option<FrameRule>) {
        self.tables.frame_rules.start(offset, rule);
    }

    /// Adds a variable that is always in one place. It is local to `scope`, or with `None` global.
    pub fn variable(&mut self, name: &str, scope: Option<ScopeId>, place: Expr) {
        self.moving_variable(name, scope, [(Offset(0)..Offset(u32::MAX), place)]);
    }

    /// Adds a variable whose place is that of the first range to hold the finger. Outside them all
    /// it is optimised away.
    pub fn moving_variable(
        &mut self,
        name: &str,
        scope: Option<ScopeId>,
        places: impl IntoIterator<Item = (Range<Offset>, Expr)>,
    ) {
        let places = places.into_iter().collect();
        self.tables.variables.push(Variable { name: name.into(), scope, places });
    }

    /// The variable that was added last holds an array whenever it is not 0.
    pub fn holds_array(&mut self) {
        if let Some(variable) = self.tables.variables.last_mut() {
            variable.places.push(Variable::array_mark());
        }
    }

    /// The code is optimised, so it may hold copies of a variable, or have used its value already.
    /// This is stored as a procedure with no code, and a name that no source can use.
    pub fn optimised(&mut self) {
        self.procedure(OPTIMISED);
    }

    /// How the program gets the machine's identifier from what it takes for an array, the
    /// [`Expr::operand`]. By default they are the same.
    pub fn arrays(&mut self, identifier: Expr) {
        self.tables.arrays = Some(identifier);
    }

    /// Where the result of a call is, just after the return.
    pub fn result(&mut self, place: Expr) {
        self.tables.result = Some(place);
    }

    /// How much of the stack is in use in a frame. It tells recursive calls apart, and is needed if
    /// growing the stack changes the stack pointer. By default the restored registers serve.
    pub fn stack_height(&mut self, height: Expr) {
        self.tables.stack_height = Some(height);
    }

    /// The image with the information appended. It fails if that is too large for an image.
    ///
    /// # Panics
    ///
    /// If a file or scope came from another builder, or an expression passes [`Expr::MAX_DEPTH`] or
    /// [`Expr::MAX_OPS`].
    pub fn attach(self, image: Image) -> Result<Image, ImageError> {
        let mut tables = self.tables;
        tables.labels.sort_by_key(|&(offset, _)| offset);
        tables.rows.sort();
        tables.scope_runs.sort();
        tables.scope_runs.0.dedup_by(|later, earlier| later.1 == earlier.1);
        tables.frame_rules.sort();
        tables.frame_rules.0.dedup_by(|later, earlier| later.1 == earlier.1);
        assert!(tables.is_consistent(), "the debugging information is inconsistent");
        trailer::attach(image, &tables)
    }
}
