//! What `um-ref`'s machine does with a test.

use std::convert::Infallible;
use std::time::{Duration, Instant};

use um_isa::{Instruction, Offset};
use um_ref::{Console, End, Machine, Script};

use crate::test::{Expected, Test};

/// Steps between looks at the clock.
const STEPS_PER_SLICE: u64 = 1 << 16;
/// A test that prints more than this is taken never to end.
pub(crate) const MAX_OUTPUT: usize = 256 << 20;
/// Questions that take the oracle one step at a time are not asked of a longer test.
const MAX_SINGLE_STEPS: u64 = 50_000_000;

/// A point at which a program runs an Input.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Prompt {
    /// The bytes that it has read by then.
    pub(crate) read: usize,
    /// The bytes that it has printed by then.
    pub(crate) printed: usize,
    pub(crate) starts_line: bool,
}

fn start(test: &Test) -> (Machine, Script<'_>) {
    (Machine::new(test.image.clone()), Script { input: &test.input, output: Vec::new() })
}

/// For a test of our own, which is known to end.
pub(crate) fn expect(test: &Test) -> &Expected {
    test.expected.get_or_init(|| expect_within(test, Duration::MAX).expect("our programs end"))
}

/// What someone else's program does, or why it cannot serve as a test.
pub(crate) fn expect_valid(test: &Test, time: Duration) -> Result<Expected, String> {
    let (seconds, mib) = (time.as_secs_f32(), MAX_OUTPUT >> 20);
    match expect_within(test, time) {
        Some(Expected { failure: Some(failure), .. }) => Err(failure),
        Some(expected) => Ok(expected),
        None => Err(format!(
            "it does not halt within {seconds} s (--timeout allows more) and {mib} MiB of output"
        )),
    }
}

/// `None` if the oracle does not end within `time`.
pub(crate) fn expect_within(test: &Test, time: Duration) -> Option<Expected> {
    let ((mut machine, mut script), began) = (start(test), Instant::now());
    let failure = loop {
        match machine.run(&mut script, STEPS_PER_SLICE) {
            Ok(End::Halted) => break None,
            Ok(End::Failed(failure)) => break Some(machine.report(failure).to_string()),
            _ if began.elapsed() > time || script.output.len() > MAX_OUTPUT => return None,
            _ => {}
        }
    };
    Some(Expected { output: script.output, steps: machine.steps(), failure })
}

fn next_instruction(machine: &Machine) -> Option<Instruction> {
    machine.platter(machine.finger()).and_then(Instruction::decode)
}

/// Each Input that the test runs within its expected steps.
pub(crate) fn prompts(test: &Test) -> Vec<Prompt> {
    struct Recorder<'a> {
        input: &'a [u8],
        next: Prompt,
        prompts: Vec<Prompt>,
    }

    impl Console for Recorder<'_> {
        type Error = Infallible;

        fn input(&mut self) -> Result<Option<u8>, Infallible> {
            let byte = self.input.get(self.next.read).copied();
            self.prompts.push(self.next);
            self.next.read += usize::from(byte.is_some());
            self.next.starts_line = byte.is_none_or(|byte| byte == b'\n');
            Ok(byte)
        }

        fn output(&mut self, _: u8) -> Result<(), Infallible> {
            self.next.printed += 1;
            Ok(())
        }
    }

    let next = Prompt { read: 0, printed: 0, starts_line: true };
    let mut recorder = Recorder { input: &test.input, next, prompts: Vec::new() };
    let steps = expect(test).steps.min(MAX_SINGLE_STEPS);
    let Ok(_) = Machine::new(test.image.clone()).run(&mut recorder, steps);
    recorder.prompts
}

/// The offset of the instruction that prints the byte at `position` of the output, or else of the
/// last to run. If that instruction is not in the image, it is the latest one that is.
pub(crate) fn offset_of_output(test: &Test, position: usize) -> Offset {
    let ((mut machine, mut script), mut latest) = (start(test), Offset(0));
    while script.output.len() <= position && machine.steps() < MAX_SINGLE_STEPS {
        let finger = machine.finger();
        let original = test.image.platters().get(finger.index()).copied();
        if original.is_some() && original == machine.platter(finger) {
            latest = finger;
        }
        if machine.run(&mut script, 1) != Ok(End::OutOfSteps) {
            break;
        }
    }
    latest
}

/// Whether a valid machine with other identifiers, which are scattered and never reused, departs
/// from what is expected. A very long test is given the benefit of the doubt.
pub(crate) fn depends_on_identifiers(test: &Test) -> bool {
    /// Odd, so that its multiples all differ.
    const STRIDE: u32 = 0x9e37_79b1;
    let ((mut machine, mut script), expected, mut id) = (start(test), expect(test), 0u32);
    for _ in 0..(2 * expected.steps + 1000).min(MAX_SINGLE_STEPS) {
        if let Some(Instruction::Allocate { .. }) = next_instruction(&machine) {
            id = id.wrapping_add(STRIDE);
            if machine.allocate_as(id) {
                continue;
            }
        }
        match machine.run(&mut script, 1) {
            Ok(End::OutOfSteps) => {}
            Ok(End::Halted) => return script.output != expected.output,
            Ok(End::Failed(_)) => return true,
        }
    }
    !expected.output.starts_with(&script.output)
}
