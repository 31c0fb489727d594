//! Causes that have nothing to do with what any one instruction computes.

use crate::Error;
use crate::machine::Run;
use crate::test::{Growth, Launch, OwnText, Role, Test};
use crate::verdict::{Fault, Judge};

/// Faults in how the machine uses its streams.
pub(super) fn of_console(
    judge: &mut Judge,
    test: &Test,
    run: &Run,
    fault: Fault,
) -> Result<Option<&'static str>, Error> {
    let outputs_to_stderr = judge.learn_manners()?.outputs_to_stderr;
    Ok(match (&test.role, run.withheld) {
        (Role::Shows(part), _) if judge.machine.frame.has(*part) => Some(match part {
            OwnText::Banner => {
                "The machine prints text of its own on standard output, before or after the program's. Send that to standard error. The other tests ignore it."
            }
            OwnText::Prompt => {
                "The machine prints a prompt of its own at Input. Send that to standard error. The other tests ignore it."
            }
        }),
        (_, Some((prompt, _))) if fault == Fault::LateOutput => {
            Some(late(judge, &test.input[..prompt.read])?)
        }
        _ if outputs_to_stderr && run.output.is_empty() && judge.has_halted(run) => {
            Some("Output goes to standard error. It belongs on standard output.")
        }
        _ => None,
    })
}

/// Output has not come after `typed`. A program that halts there shows whether it had got that far.
fn late(judge: &mut Judge, typed: &[u8]) -> Result<&'static str, Error> {
    let probe = Test::unnamed(&format!("{}halt | halt", "in r1\n".repeat(typed.len())));
    let probe = probe.input(typed).launch(Launch::OpenInput);
    let is_stuck =
        judge.machine.run(&probe, judge.machine.patience())?.ending.was_killed_at_limit();
    Ok(match is_stuck {
        false => {
            "Output is held in a buffer while Input waits. Flush it before each read: a terminal may hide this mistake, but a pipe does not."
        }
        true if typed.is_empty() => {
            "The machine waits for input even in a program that has no Input. Read only when Input asks."
        }
        true => "Input waits for more than has been typed, as `fread` of a whole buffer does.",
    })
}

/// The power of two, if there is one, near which a test that the machine passes when small goes wrong.
pub(super) fn of_size(judge: &mut Judge, test: &Test) -> Result<Option<String>, Error> {
    let Role::Larger(Growth { counts: [smaller, count], resized, .. }) = test.role else {
        return Ok(None);
    };
    for power in smaller.ilog2() + 1..=count.ilog2() {
        let [below, above] = [15, 17].map(|sixteenths| sixteenths << (power - 4));
        if judge.judge(&resized(above))?.1.is_some() {
            return Ok(judge.judge(&resized(below))?.1.is_none().then(|| {
                format!(
                    "The machine goes wrong near 2^{power} Allocations: this test passes with {below}, and \
                     fails with {above}. Look for a table, a counter or an identifier of that size."
                )
            }));
        }
    }
    Ok(None)
}
