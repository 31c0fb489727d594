//! Pseudo-instructions: short fixed sequences that overwrite `r6` and `r7`.

use super::error::Cause;
use super::operands::{Operands, Target, immediate};
use crate::Instruction::{self, *};
use crate::Reg;

pub(super) const R6: Reg = Reg::ALL[6];
pub(super) const R7: Reg = Reg::ALL[7];

/// The size of `jz` and `jnz`.
const BRANCH_PLATTERS: u32 = 5;

/// Where the finger goes after a pseudo-instruction.
#[derive(Clone, Copy)]
pub(super) enum Control {
    Continue,
    Jump(Target),
    Branch(Target),
    Call(Target),
}

/// The instructions for the pseudo-instruction `name` at offset `here`, if there is one so named.
pub(super) fn expand(
    name: &str,
    operands: &mut Operands<'_, '_>,
    here: u32,
) -> Result<Option<(Vec<Instruction>, Control)>, Cause> {
    let mut control = Control::Continue;
    let mut register = || refuse_scratch(operands.register()?);
    let code = match name {
        "copy" => vec![constant(R7, 1)?, Move { a: register()?, b: register()?, c: R7 }],
        "sub" => {
            let (a, b, c) = (register()?, register()?, register()?);
            vec![Nand { a: R7, b, c: b }, Add { a: R7, b: R7, c }, Nand { a, b: R7, c: R7 }]
        }
        "inc" => {
            let a = register()?;
            vec![constant(R7, 1)?, Add { a, b: a, c: R7 }]
        }
        "dec" => {
            let a = register()?;
            vec![constant(R7, 0)?, Nand { a: R7, b: R7, c: R7 }, Add { a, b: a, c: R7 }]
        }
        "set" => {
            let (a, value) = (register()?, operands.value()?);
            vec![
                constant(a, value >> 16)?,
                constant(R7, 1 << 16)?,
                Multiply { a, b: a, c: R7 },
                constant(R7, value & 0xffff)?,
                Add { a, b: a, c: R7 },
            ]
        }
        "get" => {
            let (a, value) = (register()?, operands.immediate()?);
            vec![constant(R6, 0)?, Orthography { a: R7, value }, Index { a, b: R6, c: R7 }]
        }
        "put" => {
            let (c, value) = (register()?, operands.immediate()?);
            vec![constant(R6, 0)?, Orthography { a: R7, value }, Amend { a: R6, b: R7, c }]
        }
        "jump" => {
            let target = operands.target()?;
            control = Control::Jump(target);
            jump(target)?
        }
        "call" => {
            let (link, target) = (register()?, operands.target()?);
            control = Control::Call(target);
            let mut code = jump(target)?;
            // The link is written last, so that it may also be the register that holds the target.
            code.insert(code.len() - 1, constant(link, here.wrapping_add(code.len() as u32 + 1))?);
            code
        }
        "jz" | "jnz" => {
            let (c, target) = (register()?, operands.immediate()?);
            control = Control::Branch(Target::Offset(target));
            let (target, next) = (target.get(), here.wrapping_add(BRANCH_PLATTERS));
            let (if_zero, otherwise) = if name == "jz" { (target, next) } else { (next, target) };
            vec![
                constant(R7, if_zero)?,
                constant(R6, otherwise)?,
                Move { a: R7, b: R6, c },
                constant(R6, 0)?,
                LoadProgram { b: R6, c: R7 },
            ]
        }
        "outword" => {
            let b = register()?;
            let mut code = Vec::new();
            for shift in [0, 8, 16, 24] {
                code.extend([constant(R7, 1 << shift)?, Multiply { a: R6, b, c: R7 }]);
                code.extend([constant(R7, 1 << 24)?, Divide { a: R6, b: R6, c: R7 }]);
                code.push(Output { c: R6 });
            }
            code
        }
        "print" => {
            let mut code = Vec::new();
            for byte in operands.string()? {
                code.extend([constant(R7, byte.into())?, Output { c: R7 }]);
            }
            code
        }
        _ => return Ok(None),
    };
    Ok(Some((code, control)))
}

fn jump(target: Target) -> Result<Vec<Instruction>, Cause> {
    let set_target = match target {
        Target::Register(register) => Add { a: R7, b: refuse_scratch(register)?, c: R6 },
        Target::Offset(value) => Orthography { a: R7, value },
    };
    Ok(vec![constant(R6, 0)?, set_target, LoadProgram { b: R6, c: R7 }])
}

fn constant(a: Reg, value: u32) -> Result<Instruction, Cause> {
    Ok(Orthography { a, value: immediate(value)? })
}

fn refuse_scratch(register: Reg) -> Result<Reg, Cause> {
    if register < R6 { Ok(register) } else { Err(Cause::Scratch(register)) }
}
