//! The line that `--trace` prints for each cycle.

use um_isa::{Instruction, Offset, Platter, Reg};

use crate::{End, Machine};

/// The offset, the instruction and its effect, given the machine just after the cycle.
pub(crate) fn line(offset: Offset, platter: u32, machine: &Machine, end: End) -> String {
    let effect = match (end, Instruction::decode(platter)) {
        (End::OutOfSteps, Some(instruction)) => effect(instruction, machine),
        _ => String::new(),
    };
    let text = format!("{offset:>8}  {:<18}  {effect}", Platter(platter).to_string());
    format!("{}\n", text.trim_end())
}

fn effect(instruction: Instruction, machine: &Machine) -> String {
    use Instruction::*;
    let r = |register: Reg| machine.register(register);
    match instruction {
        Move { a, .. }
        | Index { a, .. }
        | Add { a, .. }
        | Multiply { a, .. }
        | Divide { a, .. }
        | Nand { a, .. }
        | Orthography { a, .. }
        | Allocate { b: a, .. }
        | Input { c: a } => format!("{a} = {}", r(a)),
        Amend { a, b, c } => format!("array {}[{}] = {}", r(a), r(b), r(c)),
        Abandon { c } => format!("array {} is abandoned", r(c)),
        Output { c } => format!("output '{}'", (r(c) as u8).escape_ascii()),
        LoadProgram { b, c } if r(b) == 0 => format!("finger = {}", r(c)),
        LoadProgram { b, c } => format!("array 0 = array {}, finger = {}", r(b), r(c)),
        Halt => String::new(),
    }
}
