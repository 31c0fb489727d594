//! The Spin Cycle and the fourteen operators, in the specification's order.

use um_isa::{Image, Instruction, Offset, Reg};

use crate::arrays::{ArrayId, Arrays};
use crate::{Cause, Failure};

/// Where a [`Machine`] gets its input and sends its output.
pub trait Console {
    /// A fault of the console, which is no failure of the machine.
    type Error;

    /// Waits for the next byte. `None` is the end of input.
    fn input(&mut self) -> Result<Option<u8>, Self::Error>;

    /// Displays a byte.
    fn output(&mut self, byte: u8) -> Result<(), Self::Error>;
}

/// Why [`Machine::run`] returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// The program reached Halt.
    Halted,
    /// The machine failed.
    Failed(Failure),
    /// The steps allowed are used up. The machine can run on.
    OutOfSteps,
}

/// Registers, arrays and the execution finger.
///
/// ```
/// use um_ref::{Console, End, Machine};
///
/// struct Unplugged;
///
/// impl Console for Unplugged {
///     type Error = &'static str;
///     fn input(&mut self) -> Result<Option<u8>, Self::Error> { Err("no keyboard") }
///     fn output(&mut self, _: u8) -> Result<(), Self::Error> { Err("no screen") }
/// }
///
/// let mut machine = Machine::new(um_isa::assemble("const r1, 7\nout r1")?);
/// assert_eq!(machine.run(&mut Unplugged, 1), Ok(End::OutOfSteps));
/// assert_eq!(machine.register(um_isa::Reg::ALL[1]), 7);
/// assert_eq!(machine.run(&mut Unplugged, 1), Err("no screen"));
/// # Ok::<(), um_isa::AssemblyError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Machine {
    pub(crate) registers: [u32; 8],
    pub(crate) arrays: Arrays,
    pub(crate) finger: Offset,
    pub(crate) steps: u64,
    pub(crate) wild_jump: Option<WildJump>,
}

/// The Load Program that has just sent the finger outside array 0, so that the next cycle fails.
#[derive(Clone, Debug)]
pub(crate) struct WildJump {
    pub(crate) offset: Offset,
    /// The array 0 that it replaced, if it loaded another.
    replaced: Option<Box<[u32]>>,
}

/// What ends a cycle early.
pub(crate) enum Stop<E> {
    Halt,
    Fail(Cause),
    /// A Load Program of this array would send the finger to this offset, which is outside it.
    WildJump(ArrayId, Offset),
    Console(E),
}

impl<E> From<Cause> for Stop<E> {
    fn from(cause: Cause) -> Self {
        Stop::Fail(cause)
    }
}

impl Machine {
    /// A machine with `image` as array 0, and its registers and finger at zero.
    pub fn new(image: Image) -> Machine {
        Machine::from_parts([0; 8], Arrays::new(image.into_platters()), Offset(0))
    }

    pub(crate) fn from_parts(registers: [u32; 8], arrays: Arrays, finger: Offset) -> Machine {
        Machine { registers, arrays, finger, steps: 0, wild_jump: None }
    }

    /// Runs at most `max_steps` cycles. The finger stays on a Halt or a failing instruction.
    pub fn run<C: Console>(&mut self, console: &mut C, max_steps: u64) -> Result<End, C::Error> {
        let mut finger = self.finger;
        let mut steps = 0;
        let end = loop {
            if steps == max_steps {
                break Ok(End::OutOfSteps);
            }
            steps += 1;
            match self.cycle(finger, console) {
                Ok(next) => finger = next,
                Err(Stop::Halt) => break Ok(End::Halted),
                Err(Stop::Fail(cause)) => break Ok(End::Failed(Failure { offset: finger, cause })),
                Err(Stop::WildJump(source, target)) => match self.jump_outside(finger, source) {
                    Ok(()) => finger = target,
                    Err(cause) => break Ok(End::Failed(Failure { offset: finger, cause })),
                },
                Err(Stop::Console(error)) => break Err(error),
            }
        };
        self.finger = finger;
        self.steps += steps;
        end
    }

    /// Completes the *wild* jump at `offset`, one that leads outside array 0, and keeps what is
    /// needed to undo it.
    #[cold]
    fn jump_outside(&mut self, offset: Offset, source: ArrayId) -> Result<(), Cause> {
        let replaced = (source != ArrayId::PROGRAM).then(|| self.arrays.load_program(source));
        self.wild_jump = Some(WildJump { offset, replaced: replaced.transpose()? });
        Ok(())
    }

    /// If the finger has just jumped outside array 0, puts the machine back before that jump. The
    /// call stack can be read there, and a snapshot that is made there can still name the jump.
    #[doc(hidden)]
    pub fn undo_wild_jump(&mut self) {
        if let Some(WildJump { offset, replaced }) = self.wild_jump.take() {
            self.finger = offset;
            if let Some(program) = replaced {
                self.arrays.replace_program(program);
            }
        }
    }

    /// The offset of the next instruction.
    pub fn finger(&self) -> Offset {
        self.finger
    }

    /// The platter at `offset` in array 0.
    #[inline]
    pub fn platter(&self, offset: Offset) -> Option<u32> {
        self.arrays.index(ArrayId::PROGRAM, offset).ok()
    }

    /// The platters of the array with this identifier, if it is active.
    pub fn array(&self, id: u32) -> Option<&[u32]> {
        self.arrays.active(ArrayId(id))
    }

    /// Every active array with its identifier, from array 0 upwards.
    pub fn arrays(&self) -> impl Iterator<Item = (u32, &[u32])> {
        self.arrays.all_active().map(|(id, platters)| (id.0, platters))
    }

    /// The value in a register.
    pub fn register(&self, register: Reg) -> u32 {
        self.registers[register]
    }

    /// The number of cycles begun so far.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Discharges the operator at `finger`, and gives the next finger.
    #[inline(always)]
    pub(crate) fn cycle<C: Console>(
        &mut self,
        finger: Offset,
        console: &mut C,
    ) -> Result<Offset, Stop<C::Error>> {
        let platter = self.platter(finger).ok_or(Cause::FingerOutside)?;
        let Machine { registers: r, arrays, .. } = self;
        // Through `ok_or` the instruction can get packed into a word, and be dispatched on twice.
        let Some(instruction) = Instruction::decode(platter) else {
            return Err(Cause::InvalidInstruction.into());
        };
        match instruction {
            Instruction::Move { a, b, c } => r[a] = if r[c] == 0 { r[a] } else { r[b] },
            Instruction::Index { a, b, c } => r[a] = arrays.index(ArrayId(r[b]), Offset(r[c]))?,
            Instruction::Amend { a, b, c } => arrays.amend(ArrayId(r[a]), Offset(r[b]), r[c])?,
            Instruction::Add { a, b, c } => r[a] = r[b].wrapping_add(r[c]),
            Instruction::Multiply { a, b, c } => r[a] = r[b].wrapping_mul(r[c]),
            Instruction::Divide { a, b, c } => {
                r[a] = r[b].checked_div(r[c]).ok_or(Cause::DivisionByZero)?;
            }
            Instruction::Nand { a, b, c } => r[a] = !(r[b] & r[c]),
            Instruction::Halt => return Err(Stop::Halt),
            Instruction::Allocate { b, c } => r[b] = arrays.allocate(r[c])?.0,
            Instruction::Abandon { c } => arrays.abandon(ArrayId(r[c]))?,
            Instruction::Output { c } => {
                let byte = u8::try_from(r[c]).map_err(|_| Cause::OutputTooLarge)?;
                console.output(byte).map_err(Stop::Console)?;
            }
            Instruction::Input { c } => {
                r[c] = console.input().map_err(Stop::Console)?.map_or(u32::MAX, u32::from);
            }
            Instruction::LoadProgram { b, c } => {
                let (source, target) = (ArrayId(r[b]), Offset(r[c]));
                if target.index() >= arrays.active(source).ok_or(Cause::LoadInactive)?.len() {
                    return Err(Stop::WildJump(source, target));
                } else if source != ArrayId::PROGRAM {
                    arrays.load_program(source)?;
                }
                return Ok(target);
            }
            Instruction::Orthography { a, value } => r[a] = value.get(),
        }
        // An array has fewer than 2^32 platters, so this cannot overflow.
        Ok(Offset(finger.0 + 1))
    }
}
