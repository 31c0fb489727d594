//! Functions, blocks and instructions. A variable may be assigned any number of times.

use std::ops::Range;

use crate::operator::{Arithmetic, Operator};
use crate::postfix::code::{Address, TextId};
use crate::semantics::symbols::{ProcedureId, Symbols, VariableId};

pub(crate) struct Unit {
    pub(crate) main: Function,
    /// In the order of [`Symbols::procedures`]. `None` for one that was dropped as never called.
    pub(crate) procedures: Vec<Option<Function>>,
}

#[derive(Clone, Default)]
pub(crate) struct Function {
    /// In ascending order.
    pub(crate) parameters: Vec<Local>,
    /// For each local, the variable of the source that it is, if any.
    pub(crate) locals: Vec<Option<Named>>,
    /// The first is the function's own, and each other is an inlined call, after its parent.
    pub(crate) scopes: Vec<Scope>,
    /// The first is the entry, and no jump leads to it. They keep the order of the source.
    pub(crate) blocks: Vec<Block>,
}

#[derive(Clone, Copy)]
pub(crate) struct Named {
    pub(crate) variable: VariableId,
    pub(crate) scope: ScopeId,
    pub(crate) fidelity: Fidelity,
}

/// Whether a debugger may show a local, while it is live, as the variable that it is named for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fidelity {
    /// Yes.
    Exact,
    /// Yes, but an assignment to it has been dropped, so it must not stay live for any longer.
    Fragile,
    /// No: it may hold a value that the variable never has there.
    Misleading,
}

#[derive(Clone, Copy)]
pub(crate) struct Scope {
    /// `None` for the main program.
    pub(crate) procedure: Option<ProcedureId>,
    pub(crate) inlined_at: Option<Origin>,
}

/// A position in [`Function::scopes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ScopeId(pub(crate) usize);

/// The postfix step that an instruction comes from, and so its place in the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Origin {
    /// `None` for the work of entering a procedure.
    pub(crate) step: Option<Address>,
    pub(crate) scope: ScopeId,
}

/// A position in [`Function::blocks`].
pub(crate) type BlockId = usize;

#[derive(Clone)]
pub(crate) struct Block {
    pub(crate) instructions: Vec<Instruction>,
    pub(crate) exit: Exit,
    /// That of the exit.
    pub(crate) origin: Origin,
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Exit {
    Jump(BlockId),
    /// To the first block unless the operand is 0.
    Branch(Operand, [BlockId; 2]),
    Return(Operand),
    /// The callee returns straight to this function's caller.
    TailCall(ProcedureId, Vec<Operand>),
    Halt,
}

#[derive(Clone)]
pub(crate) struct Instruction {
    pub(crate) result: Option<Var>,
    pub(crate) op: Op,
    pub(crate) operands: Vec<Operand>,
    pub(crate) origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Op {
    Copy,
    Apply(Operator),
    Nand,
    /// Takes a condition, the value if it holds, and the value if not.
    Select,
    /// Takes an array's number and an index.
    Element,
    /// Takes an array's number, an index and a value.
    SetElement,
    /// The machine's identifier for an array's number. It cannot fail: what is no array gets the
    /// identifier of an empty one.
    Lookup,
    /// [`Op::Element`], given the identifier.
    Index,
    /// [`Op::SetElement`], given the identifier.
    Amend,
    /// Takes an array's number.
    Length,
    /// Makes an array of the text's bytes.
    String(TextId),
    Call(ProcedureId),
    Routine(Routine),
    Write(TextId),
    Output,
    Input,
}

/// A job that is left to the runtime.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Routine {
    NewArray,
    FreeArray,
    PrintNumber,
    PrintInteger,
    ScanNumber,
    ScanInteger,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operand {
    Constant(u32),
    Var(Var),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Var {
    Local(Local),
    Global(VariableId),
    /// One of the platters in which procedures share the identifiers of global arrays.
    Identifier(usize),
    /// A variable of the runtime, by its label.
    Runtime(&'static str),
}

/// A position in [`Function::locals`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Local(pub(crate) usize);

/// The runtime's table from the numbers of arrays to their identifiers.
pub(crate) const ARRAY_TABLE: Operand = Operand::Var(Var::Runtime("array_table"));

impl Unit {
    pub(crate) fn functions(&self) -> impl Iterator<Item = &Function> {
        std::iter::once(&self.main).chain(self.procedures.iter().flatten())
    }

    pub(crate) fn functions_mut(&mut self) -> impl Iterator<Item = &mut Function> {
        std::iter::once(&mut self.main).chain(self.procedures.iter_mut().flatten())
    }

    pub(crate) fn procedure(&self, id: ProcedureId) -> &Function {
        self.procedures[id.0].as_ref().expect("a procedure that is called is kept")
    }

    pub(crate) fn procedure_mut(&mut self, id: ProcedureId) -> &mut Function {
        self.procedures[id.0].as_mut().expect("a procedure that is called is kept")
    }
}

impl Function {
    /// `None` for the main program.
    pub(crate) fn id(&self) -> Option<ProcedureId> {
        self.scopes[0].procedure
    }

    pub(crate) fn temporary(&mut self) -> Var {
        self.locals.push(None);
        Var::Local(Local(self.locals.len() - 1))
    }

    /// Notes that a variable may now hold other values than the source gives it.
    pub(crate) fn hide_from_debugger(&mut self, var: Var) {
        if let Some(named) = var.local().and_then(|local| self.locals[local.0].as_mut()) {
            named.fidelity = Fidelity::Misleading;
        }
    }

    pub(crate) fn instructions(&self) -> impl Iterator<Item = &Instruction> {
        self.blocks.iter().flat_map(|block| &block.instructions)
    }

    /// How many instructions and exits it has.
    pub(crate) fn size(&self) -> usize {
        self.blocks.iter().map(|block| block.instructions.len() + 1).sum()
    }

    /// The callee of each call, tail calls included.
    pub(crate) fn callees(&self) -> impl Iterator<Item = ProcedureId> {
        let tail_calls = self.blocks.iter().filter_map(|block| match block.exit {
            Exit::TailCall(callee, _) => Some(callee),
            _ => None,
        });
        self.instructions().filter_map(Instruction::callee).chain(tail_calls)
    }

    /// How many edges lead to each block.
    pub(crate) fn predecessor_counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.blocks.len()];
        self.blocks.iter().flat_map(|block| block.exit.targets()).for_each(|&to| counts[to] += 1);
        counts
    }

    /// How many operands read each local.
    pub(crate) fn use_counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.locals.len()];
        let operands = self.blocks.iter().flat_map(Block::operands);
        operands.filter_map(|operand| operand.local()).for_each(|local| counts[local.0] += 1);
        counts
    }

    /// The blocks from each target of a backward jump to the last that jumps there, by their
    /// start. That is near enough to the loops to guide a pass, but no result may depend on it.
    pub(crate) fn loops(&self) -> Vec<Range<BlockId>> {
        let mut ends = vec![0; self.blocks.len()];
        for (from, block) in self.blocks.iter().enumerate() {
            block.exit.targets().iter().for_each(|&to| ends[to] = from + 1);
        }
        (0..).zip(ends).map(|(head, end)| head..end).filter(|range| !range.is_empty()).collect()
    }
}

impl Block {
    pub(crate) fn operands(&self) -> impl Iterator<Item = Operand> {
        let inner = self.instructions.iter().flat_map(|instruction| &instruction.operands);
        inner.chain(self.exit.operands()).copied()
    }
}

impl Exit {
    pub(crate) fn targets(&self) -> &[BlockId] {
        match self {
            Exit::Jump(target) => std::slice::from_ref(target),
            Exit::Branch(_, targets) => targets,
            Exit::Return(_) | Exit::TailCall(..) | Exit::Halt => &[],
        }
    }

    pub(crate) fn targets_mut(&mut self) -> &mut [BlockId] {
        match self {
            Exit::Jump(target) => std::slice::from_mut(target),
            Exit::Branch(_, targets) => targets,
            Exit::Return(_) | Exit::TailCall(..) | Exit::Halt => &mut [],
        }
    }

    pub(crate) fn operands(&self) -> &[Operand] {
        match self {
            Exit::Branch(operand, _) | Exit::Return(operand) => std::slice::from_ref(operand),
            Exit::TailCall(_, arguments) => arguments,
            Exit::Jump(_) | Exit::Halt => &[],
        }
    }

    pub(crate) fn operands_mut(&mut self) -> &mut [Operand] {
        match self {
            Exit::Branch(operand, _) | Exit::Return(operand) => std::slice::from_mut(operand),
            Exit::TailCall(_, arguments) => arguments,
            Exit::Jump(_) | Exit::Halt => &mut [],
        }
    }
}

impl Instruction {
    pub(crate) fn new(result: Var, op: Op, operands: &[Operand], origin: Origin) -> Instruction {
        Instruction { result: Some(result), op, operands: operands.to_vec(), origin }
    }

    pub(crate) fn copy(result: Var, value: Operand, origin: Origin) -> Instruction {
        Instruction::new(result, Op::Copy, &[value], origin)
    }

    pub(crate) fn callee(&self) -> Option<ProcedureId> {
        if let Op::Call(callee) = self.op { Some(callee) } else { None }
    }

    /// Whether it cannot fail, and does nothing but set its result.
    pub(crate) fn is_pure(&self) -> bool {
        match self.op {
            Op::Apply(Operator::Arithmetic(Arithmetic::Divide | Arithmetic::Remainder)) => {
                matches!(self.operands[1], Operand::Constant(1..))
            }
            Op::Copy | Op::Apply(_) | Op::Nand | Op::Select | Op::Lookup => true,
            _ => false,
        }
    }
}

impl Op {
    /// Whether it changes which array some number stands for.
    pub(crate) fn renumbers(self) -> bool {
        matches!(self, Op::String(_) | Op::Routine(Routine::NewArray | Routine::FreeArray))
    }
}

impl Operand {
    pub(crate) fn var(self) -> Option<Var> {
        if let Operand::Var(var) = self { Some(var) } else { None }
    }

    pub(crate) fn local(self) -> Option<Local> {
        self.var()?.local()
    }

    pub(crate) fn calls_may_change(self, symbols: &Symbols) -> bool {
        match self {
            Operand::Constant(_) | Operand::Var(Var::Local(_)) => false,
            Operand::Var(Var::Global(id)) => symbols[id].changed_by_calls,
            Operand::Var(Var::Identifier(_) | Var::Runtime(_)) => true,
        }
    }
}

impl Var {
    pub(crate) fn local(self) -> Option<Local> {
        if let Var::Local(local) = self { Some(local) } else { None }
    }
}

impl From<Var> for Operand {
    fn from(var: Var) -> Operand {
        Operand::Var(var)
    }
}
