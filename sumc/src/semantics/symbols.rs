//! The variables and procedures of a program, and their display for `--emit symbols`.

use std::fmt;
use std::ops::{Index, IndexMut};

use cranelift_entity::{PrimaryMap, entity_impl};

use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct VariableId(u32);
entity_impl!(VariableId, "variable_");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ProcedureId(u32);
entity_impl!(ProcedureId, "procedure_");

#[derive(Clone, Debug, Default)]
pub(crate) struct Symbols {
    pub(crate) variables: PrimaryMap<VariableId, Variable>,
    pub(crate) globals: Vec<VariableId>,
    pub(crate) procedures: PrimaryMap<ProcedureId, Procedure>,
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub(crate) name: String,
    /// Its name, where it is first bound.
    pub(crate) span: Span,
    /// `None` for a global.
    pub(crate) owner: Option<ProcedureId>,
    /// Its position among the globals, or among its owner's locals.
    pub(crate) slot: usize,
    /// How many statements bind it.
    pub(crate) bindings: usize,
    /// Whether it is a global that some procedure binds, so that any call may change it.
    pub(crate) changed_by_calls: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Procedure {
    pub(crate) name: String,
    /// Its name in its declaration, and its closing brace.
    pub(crate) start: Span,
    pub(crate) end: Span,
    pub(crate) parameters: usize,
    /// The parameters come first.
    pub(crate) locals: Vec<VariableId>,
}

impl Symbols {
    pub(crate) fn parameters(&self, id: ProcedureId) -> &[VariableId] {
        &self[id].locals[..self[id].parameters]
    }

    /// What a call stack calls a procedure, or for `None` the main program.
    pub(crate) fn frame_name(&self, id: Option<ProcedureId>) -> &str {
        id.map_or("(main)", |id| &self[id].name)
    }

    /// The procedure's name with its parameters, as in its declaration.
    pub(crate) fn signature(&self, id: ProcedureId) -> String {
        let names: Vec<_> = self.parameters(id).iter().map(|&id| &*self[id].name).collect();
        format!("{}({})", self[id].name, names.join(", "))
    }
}

impl Index<VariableId> for Symbols {
    type Output = Variable;

    fn index(&self, id: VariableId) -> &Variable {
        &self.variables[id]
    }
}

impl IndexMut<VariableId> for Symbols {
    fn index_mut(&mut self, id: VariableId) -> &mut Variable {
        &mut self.variables[id]
    }
}

impl Index<ProcedureId> for Symbols {
    type Output = Procedure;

    fn index(&self, id: ProcedureId) -> &Procedure {
        &self.procedures[id]
    }
}

impl fmt::Display for Symbols {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (slot, &id) in self.globals.iter().enumerate() {
            writeln!(f, "global {slot} {}", self[id].name)?;
        }
        for procedure in self.procedures.values() {
            writeln!(f, "procedure {}", procedure.name)?;
            for (slot, &id) in procedure.locals.iter().enumerate() {
                let kind = if slot < procedure.parameters { "parameter" } else { "local" };
                writeln!(f, "  {kind} {slot} {}", self[id].name)?;
            }
        }
        Ok(())
    }
}
