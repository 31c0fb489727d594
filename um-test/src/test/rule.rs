//! The specification's rules, in plain words.

use um_isa::Instruction;

/// What a test is about: mostly one operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rule {
    Start,
    Cycle,
    Operands,
    Move,
    Index,
    Amend,
    Add,
    Multiply,
    Divide,
    Nand,
    Halt,
    Allocate,
    Abandon,
    Output,
    Input,
    /// Load Program of array 0.
    Jump,
    /// Load Program of another array.
    Load,
    Orthography,
    Failure,
    Misuse,
    Memory,
}

/// A set of rules.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Rules(u32);

impl Rules {
    pub(crate) fn add(&mut self, rule: Rule) {
        self.0 |= 1 << rule as u32;
    }

    pub(crate) fn has(self, rule: Rule) -> bool {
        self.0 & 1 << rule as u32 != 0
    }
}

impl Rule {
    pub(crate) fn of(instruction: Instruction) -> Rule {
        match instruction {
            Instruction::Move { .. } => Rule::Move,
            Instruction::Index { .. } => Rule::Index,
            Instruction::Amend { .. } => Rule::Amend,
            Instruction::Add { .. } => Rule::Add,
            Instruction::Multiply { .. } => Rule::Multiply,
            Instruction::Divide { .. } => Rule::Divide,
            Instruction::Nand { .. } => Rule::Nand,
            Instruction::Halt => Rule::Halt,
            Instruction::Allocate { .. } => Rule::Allocate,
            Instruction::Abandon { .. } => Rule::Abandon,
            Instruction::Output { .. } => Rule::Output,
            Instruction::Input { .. } => Rule::Input,
            Instruction::LoadProgram { .. } => Rule::Load,
            Instruction::Orthography { .. } => Rule::Orthography,
        }
    }

    /// The part of the specification, and what it says.
    pub(crate) fn text(self) -> &'static str {
        match self {
            Rule::Start => {
                "Behavior: array 0 starts as the whole file, four bytes to a platter (a 32-bit \
                 word) with the most significant first. All registers and the finger (the program \
                 counter) start at 0."
            }
            Rule::Cycle => {
                "Behavior: each cycle takes its instruction from the platter (the 32-bit word) of \
                 array 0 that the finger (the program counter) then indicates."
            }
            Rule::Operands => {
                "Standard Operators: the top four bits are the operator. Bits 6 to 8 name register \
                 A, bits 3 to 5 name B, and bits 0 to 2 name C. They need not differ, and no other \
                 bit matters."
            }
            Rule::Move => "Operator 0, Conditional Move: A receives B, unless C holds 0.",
            Rule::Index => {
                "Operator 1, Array Index: A receives the value at offset C of the array that B \
                 identifies. Identifier 0 is the program."
            }
            Rule::Amend => {
                "Operator 2, Array Amendment: the array that A identifies gets the value of C at \
                 offset B. Identifier 0 is the program."
            }
            Rule::Add => "Operator 3, Addition: A receives B plus C, modulo 2^32.",
            Rule::Multiply => "Operator 4, Multiplication: A receives B times C, modulo 2^32.",
            Rule::Divide => {
                "Operator 5, Division: A receives B divided by C, each taken as an unsigned 32-bit \
                 number."
            }
            Rule::Nand => {
                "Operator 6, Not-And: each of the 32 bits of A becomes 0 if that bit is 1 in both B \
                 and C, and otherwise 1."
            }
            Rule::Halt => {
                "Operator 7, Halt: the machine stops. Only Output puts anything on the console."
            }
            Rule::Allocate => {
                "Operator 8, Allocation: a new array of C platters (32-bit words) is made, all 0. \
                 B receives its identifier, which is not 0 and not that of any other active array."
            }
            Rule::Abandon => {
                "Operator 9, Abandonment: the array that C identifies is given up. A later \
                 Allocation may reuse its identifier."
            }
            Rule::Output => {
                "Operator 10, Output: the value of C, from 0 to 255, appears on the console at once, \
                 as one 8-bit character."
            }
            Rule::Input => {
                "Operator 11, Input: the machine waits for input, and C receives it, from 0 to 255. \
                 At the end of input, C receives 32 bits of 1."
            }
            Rule::Jump | Rule::Load => {
                "Operator 12, Load Program: a duplicate of the array that B identifies replaces \
                 array 0, whatever its size, and the finger (the program counter) moves to offset C."
            }
            Rule::Orthography => {
                "Operator 13, Orthography: bits 25 to 27 name register A, which receives the value \
                 in the low 25 bits."
            }
            Rule::Failure => {
                "Cost-Cutting Measures: the machine may Fail here. --strict asks that it does: it \
                 must stop, with a status other than 0."
            }
            Rule::Misuse => {
                "The course: the machine takes exactly one argument, the image. Any other use gets \
                 a message, and a status other than 0."
            }
            Rule::Memory => {
                "The course: a machine that runs out of memory must notice, and stop with a message \
                 and a status other than 0. Here the system gives it at most 1 GiB."
            }
        }
    }
}
