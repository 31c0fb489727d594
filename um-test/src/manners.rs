//! Learns what a machine does around every program: its own text, and its status after Halt.

use crate::Error;
use crate::frame::Frame;
use crate::machine::{Ending, Machine};
use crate::test::Test;

/// Texts that no machine prints by itself.
const MARKS: [&str; 3] = ["{sand}", "{stone}", "{slate}"];

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Manners {
    /// The specification has no status, so any that a right run ends with will do.
    pub(crate) halt_status: i32,
    /// Whether a trivial program had to be killed.
    pub(crate) is_stuck: bool,
    pub(crate) outputs_to_stderr: bool,
}

impl Manners {
    /// Also sets the machine's frame.
    pub(crate) fn learn(machine: &mut Machine) -> Result<Manners, Error> {
        // With the second Halt, a machine that loses the last platter gets as far as the first.
        let printing = |text: &str| Test::unnamed(&format!("print {text:?} | halt | halt"));
        let run = machine.run(&printing(MARKS[0]), machine.limits.time)?;
        let mut manners =
            Manners { is_stuck: run.ending.was_killed_at_limit(), ..Manners::default() };
        let Some((head, tail)) = split(&run.output, MARKS[0]) else {
            return Ok(Manners {
                outputs_to_stderr: split(&run.errors, MARKS[0]).is_some(),
                ..manners
            });
        };
        if let (Ending::Exited(status), None) = (run.ending, run.ending.signal()) {
            manners.halt_status = status;
        }
        if !(head.is_empty() && tail.is_empty()) {
            machine.frame = Frame { head: head.into(), tail: tail.into(), ..Frame::default() };
            for text in ["", "A longer line, with 123 in it\n"] {
                if output_of(machine, &printing(text))? != text.as_bytes() {
                    machine.frame = Frame::default();
                    return Ok(manners);
                }
            }
        }
        learn_prompt(machine).map(|()| manners)
    }
}

fn learn_prompt(machine: &mut Machine) -> Result<(), Error> {
    let [first, second, third] = MARKS;
    let program = format!(
        "print {first:?} | in r1 | print {second:?} | in r1 | print {third:?} | halt | halt"
    );
    let output = output_of(machine, &Test::unnamed(&program).input("ab\n"))?;
    let Some((prompt, rest)) = split(&output, first).and_then(|(_, rest)| split(rest, second))
    else {
        return Ok(());
    };
    (machine.frame.prompt, machine.frame.prompts_each_byte) =
        (prompt.into(), rest != third.as_bytes());
    // An echo of the input, for one, is not the same each time.
    if !prompt.is_empty()
        && output_of(machine, &Test::unnamed(&program).input("xyz\n"))? != MARKS.concat().as_bytes()
    {
        machine.frame.prompt.clear();
    }
    Ok(())
}

fn output_of(machine: &mut Machine, test: &Test) -> Result<Vec<u8>, Error> {
    Ok(machine.run(test, machine.patience().min(machine.limits.time))?.output)
}

/// What comes before the first `mark` in `text`, and after it.
pub(crate) fn split<'a>(text: &'a [u8], mark: &str) -> Option<(&'a [u8], &'a [u8])> {
    let at = text.windows(mark.len()).position(|window| window == mark.as_bytes())?;
    Some((&text[..at], &text[at + mark.len()..]))
}
