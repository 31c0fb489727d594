//! The intermediate form as text. `@` gives how often a block runs, if not once, and `after` the check
//! that an operation depends on. Values that are in no block follow, after commas, the line that uses them.

use std::fmt::{Display, Formatter, Result};

use um_isa::{Offset, Reg};

use super::{
    Allocation, AnyPlace, Array, Binary, BlockId, Bulk, Check, Checked, Condition, Direction, Exit,
    ExitId, Op,
};
use super::{Operand, Place, Region, Room, Span, Target, Terminator, Test, Value};

impl Display for Value {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "v{}", self.0)
    }
}

impl Display for Operand {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match *self {
            Operand::Value(value) => value.fmt(f),
            Operand::Const(constant) if constant >= 1 << 25 => write!(f, "{constant:#x}"),
            Operand::Const(constant) => constant.fmt(f),
        }
    }
}

impl Display for Binary {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(match self {
            Binary::Add => "+",
            Binary::Subtract => "-",
            Binary::Multiply => "*",
            Binary::Divide => "/",
            Binary::And => "&",
            Binary::Or => "|",
            Binary::Xor => "^",
            Binary::ShiftLeft => "<<",
            Binary::ShiftRight => ">>",
        })
    }
}

impl Display for Condition {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let Condition { test, left, right, expected } = *self;
        let equality = if expected { "==" } else { "!=" };
        match test {
            Test::Equal => write!(f, "{left} {equality} {right}"),
            Test::Below => write!(f, "{left} {} {right}", if expected { "<" } else { ">=" }),
            Test::Less => write!(f, "{left} {}s {right}", if expected { "<" } else { ">=" }),
            Test::Disjoint => write!(f, "{left} & {right} {equality} 0"),
        }
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let offset = Span::at(self.offset, self.displacement);
        match self.array {
            Array::Program => write!(f, "program[{offset}]"),
            Array::Heap(array) | Array::At(array) => write!(f, "{array}[{offset}]"),
        }
    }
}

impl Display for Span {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match *self {
            Span { anchor, first: 0, last: 0 } => anchor.fmt(f),
            Span { anchor, first, last } if first == last => write!(f, "{anchor}{first:+}"),
            Span { anchor, first, last } => write!(f, "{anchor}{first:+}..{last:+}"),
        }
    }
}

impl Display for AnyPlace {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "any {}[{}]", self.position, self.offset)
    }
}

impl Display for Bulk {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let Bulk { array, offset, count, direction } = self;
        let direction = if *direction == Direction::Up { "up" } else { "down" };
        write!(f, "{count} {direction} at {array}[{offset}]")
    }
}

impl Display for Check {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Check::Holds(condition) => write!(f, "check {condition}"),
            Check::Within(span, length) => write!(f, "check {span} within {length}"),
            Check::Has(position, offset) => write!(f, "check {position}[{offset}] exists"),
            Check::Unwatched(offset) => write!(f, "check program[{offset}] is not running code"),
            Check::Running => write!(f, "safepoint"),
            Check::Charged(steps) => write!(f, "charge {steps} steps"),
        }
    }
}

impl Display for Op {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match *self {
            Op::Entry(register) => register.fmt(f),
            Op::Parameter => write!(f, "parameter"),
            Op::Constant(constant) => Operand::Const(constant).fmt(f),
            Op::ProgramLength => write!(f, "length of program"),
            Op::Binary(operator, left, right) => write!(f, "{left} {operator} {right}"),
            Op::Not(operand) => write!(f, "~{operand}"),
            Op::Select(condition, yes, no) => write!(f, "{condition} ? {yes} : {no}"),
            Op::Lookup(start, index) => write!(f, "table {start}[{index}]"),
            Op::Locate(id) => write!(f, "locate {id}"),
            Op::Length(position) => write!(f, "length of {position}"),
            Op::LengthById(id) => write!(f, "length of array {id}"),
            Op::Address(position) => write!(f, "address of {position}"),
            Op::Load(place) => place.fmt(f),
            Op::Store(place, stored) => write!(f, "{place} = {stored}"),
            Op::Move { to, from } => write!(f, "vector {to} = {from}"),
            Op::Fill(bulk, stored) => write!(f, "fill {bulk} with {stored}"),
            Op::Copy(bulk, source) => write!(f, "copy {bulk} from {source}"),
            Op::LoadAny(place) => place.fmt(f),
            Op::StoreAny(place, stored) => write!(f, "{place} = {stored}"),
            Op::Guard(check, _) => check.fmt(f),
            Op::Allocate(Allocation { length, room, filled }) => {
                write!(f, "allocate {length}")?;
                match room {
                    Room::Reserves { extra_units: 0 } => {}
                    Room::Reserves { extra_units } => write!(f, " reserving {extra_units}")?,
                    Room::After(previous, units) => write!(f, " at {previous} + {units}")?,
                }
                if filled == 0 { Ok(()) } else { write!(f, " unzeroed {filled:#b}") }
            }
            Op::Strip => write!(f, "strip"),
            Op::Identify(position) => write!(f, "identify {position}"),
            Op::AllocateAny(length, _) => write!(f, "allocate {length}"),
            Op::Abandon { id, position, .. } if id == position.into() => write!(f, "abandon {id}"),
            Op::Abandon { id, position, .. } => write!(f, "abandon {id} at {position}"),
            Op::Output(byte) => write!(f, "output {byte}"),
            Op::Input(_) => write!(f, "input"),
        }
    }
}

impl Display for Target {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Target::Offset(offset) => write!(f, "goto {offset}"),
            Target::Computed { target, .. } => write!(f, "goto {target}"),
            Target::Driver(offset) => write!(f, "pause at {offset}"),
            Target::Interpreter(offset) => write!(f, "interpret {offset}"),
            Target::Load { source, .. } => write!(f, "load {source}"),
        }
    }
}

fn list<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(" ")
}

fn with_list<T: Display>(block: BlockId, items: &[T]) -> String {
    if items.is_empty() { format!("{block}") } else { format!("{block}({})", list(items)) }
}

/// A line of a region's text, with the UM instruction that it came from, if any.
pub(crate) type Line = (Option<Offset>, String);

impl Region {
    pub(crate) fn lines(&self) -> Vec<Line> {
        let mut lines = Vec::new();
        for id in self.graph().order {
            let block = &self[id];
            let frequency = (block.frequency * 100.0).round() / 100.0;
            let frequency = if frequency == 1.0 { String::new() } else { format!(" @{frequency}") };
            lines.push((None, format!("{}:{frequency}", with_list(id, &block.parameters))));
            for &value in &block.body {
                let node = self[value];
                let finger = Some(node.finger).filter(|_| !matches!(node.op, Op::Entry(_)));
                lines.push((finger, format!("  {}", self.describe(value))));
            }
            lines.push((Some(block.end_finger), format!("  {}", self.describe_end(&block.end))));
        }
        lines
    }

    fn describe(&self, value: Value) -> String {
        let op = self[value].op;
        let mut text = match op {
            Op::Guard(Check::Has(..) | Check::Holds(_) | Check::Within(..), _)
            | Op::Abandon { .. } => format!("{value}: {op}"),
            Op::Store(..) | Op::StoreAny(..) | Op::Guard(..) => op.to_string(),
            Op::Move { .. } | Op::Fill(..) | Op::Copy(..) | Op::Strip => op.to_string(),
            Op::Output(_) => op.to_string(),
            _ => format!("{value} = {op}"),
        };
        match self[value].checked {
            Checked::Needless => {}
            Checked::By(check) => text += &format!(" after {check}"),
            Checked::In(block) => text += &format!(" after {block}"),
        }
        if let Some(exit) = op.exit() {
            text += &format!(" else {}", self.describe_exit(exit));
        }
        self.explain(text, |visit| op.for_each_input(visit))
    }

    fn describe_end(&self, end: &Terminator) -> String {
        let text = match end {
            Terminator::Jump(block, arguments) => format!("jump {}", with_list(*block, arguments)),
            Terminator::Branch(test, [yes, no]) => format!("if {test} then {yes} else {no}"),
            Terminator::Switch { index, cases, default } => {
                let default = default.map(|block| format!(" else {block}")).unwrap_or_default();
                format!("switch {index} [{}]{default}", list(cases.iter().map(|b| format!("{b}"))))
            }
            Terminator::Exit(exit) => self.describe_exit(*exit),
            Terminator::Unreachable => "unreachable".into(),
        };
        self.explain(text, |visit| end.for_each_input(visit))
    }

    fn describe_exit(&self, id: ExitId) -> String {
        let exit: &Exit = &self[id];
        let registers = Reg::ALL.iter().zip(exit.registers);
        let registers = registers.filter_map(|(r, held)| Some(format!("{r}={}", held?)));
        let stores = exit.write_backs.iter().map(|(place, held)| format!("{place}={held}"));
        let text = format!("{} ({})", exit.target, list(registers.chain(stores)));
        self.explain(text, |visit| exit.for_each_input(visit))
    }

    /// Adds the definitions of those inputs that are in no block.
    fn explain(&self, text: String, inputs: impl FnOnce(&mut dyn FnMut(Value))) -> String {
        let (mut pending, mut unplaced) = (Vec::new(), Vec::new());
        inputs(&mut |value| pending.push(value));
        while let Some(value) = pending.pop() {
            let node = self[value];
            let floats = node.is_sunk || matches!(node.op, Op::Constant(_) | Op::ProgramLength);
            if floats && !unplaced.contains(&value) {
                unplaced.push(value);
                node.op.for_each_input(|input| pending.push(input));
            }
        }
        unplaced.sort();
        unplaced.iter().fold(text, |text, &value| format!("{text}, {value} = {}", self[value].op))
    }
}
