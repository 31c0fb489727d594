//! Running a program within this process, on input that is known in advance.

use std::convert::Infallible;

use um_isa::Image;

use crate::{Console, End, Machine};

/// Everything that can be seen of a [`run`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    /// The bytes displayed.
    pub output: Vec<u8>,
    /// Why the machine stopped.
    pub end: End,
    /// The number of cycles, including a last one that halted or failed.
    pub steps: u64,
}

/// Runs `image` on `input` for at most `max_steps` cycles.
///
/// ```
/// let forever = um_isa::assemble("load r0, r0")?;
/// assert_eq!(um_ref::run(&forever, b"", 1000).end, um_ref::End::OutOfSteps);
/// # Ok::<(), um_isa::AssemblyError>(())
/// ```
pub fn run(image: &Image, input: &[u8], max_steps: u64) -> Outcome {
    let mut machine = Machine::new(um_isa::debug::detach(image.clone()).0);
    let mut script = Script { input, output: Vec::new() };
    let Ok(end) = machine.run(&mut script, max_steps);
    Outcome { output: script.output, end, steps: machine.steps() }
}

/// A console in memory.
#[derive(Clone, Debug, Default)]
pub struct Script<'a> {
    /// The input that is not yet read.
    pub input: &'a [u8],
    /// The output so far.
    pub output: Vec<u8>,
}

impl Console for Script<'_> {
    type Error = Infallible;

    fn input(&mut self) -> Result<Option<u8>, Infallible> {
        Ok(self.input.split_off_first().copied())
    }

    fn output(&mut self, byte: u8) -> Result<(), Infallible> {
        self.output.push(byte);
        Ok(())
    }
}

/// A [`Script`] whose end is not the end of input.
struct Unfinished<'a, 'b>(&'a mut Script<'b>);

impl Console for Unfinished<'_, '_> {
    type Error = ();

    fn input(&mut self) -> Result<Option<u8>, ()> {
        self.0.input.split_off_first().map(|&byte| Some(byte)).ok_or(())
    }

    fn output(&mut self, byte: u8) -> Result<(), ()> {
        self.0.output.push(byte);
        Ok(())
    }
}

impl Machine {
    /// As [`Machine::run`], but pauses when it wants more input than `script` has, and then gives
    /// `None`. The finger stays on that Input, so the machine can be cloned, saved or run on.
    ///
    /// ```
    /// use um_ref::{End, Machine, Script};
    ///
    /// let mut machine = Machine::new(um_isa::assemble("in r1\nout r1\nhalt")?);
    /// assert_eq!(machine.run_until_input(&mut Script::default(), 100), None);
    /// for guess in [b"a", b"b"] {
    ///     let (mut trial, mut script) = (machine.clone(), Script { input: guess, output: vec![] });
    ///     assert_eq!(trial.run_until_input(&mut script, 100), Some(End::Halted));
    ///     assert_eq!((&script.output[..], trial.steps()), (&guess[..], 3));
    /// }
    /// # Ok::<(), um_isa::AssemblyError>(())
    /// ```
    pub fn run_until_input(&mut self, script: &mut Script<'_>, max_steps: u64) -> Option<End> {
        let end = self.run(&mut Unfinished(script), max_steps).ok();
        // The Input is counted when it is run again.
        self.steps -= u64::from(end.is_none());
        end
    }
}
