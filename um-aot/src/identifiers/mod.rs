//! Decides, as an image is loaded, whether identifiers may become heap positions.
//!
//! Sequential identifiers are exact, and cost little unless a program allocates much. So positions
//! need two things: a look ahead must find it allocating much, and neither that nor a reading of its
//! code may find it depending on what its identifiers are.

mod effects;
mod facts;
mod flow;
mod local;
mod screen;
mod term;
#[cfg(test)]
mod tests;
mod twin;
mod unused;

use std::fmt::{self, Display, Formatter};

use borsh::{BorshDeserialize, BorshSerialize};
use um_runtime::abi::Load;

use twin::{End, Twin};

/// A program is worth fast identifiers if it allocates once in this many steps.
const STEPS_PER_ALLOCATION: u64 = 250;
/// It must also allocate this often in all.
const LEAST_ALLOCATIONS: u64 = 500;
/// Only this many images, the first of a run, may get fast identifiers.
pub(crate) const IMAGES_TO_EXAMINE: usize = 8;
/// The look ahead takes this many steps up to the first Input, or on training input.
const TRIAL_STEPS: u64 = 4_000_000;
/// It then takes this many on each made-up input.
const TRIAL_STEPS_PER_INPUT: u64 = 500_000;
/// The same as [`TRIAL_STEPS`], under `--run`, where a user is waiting.
const QUICK_TRIAL_STEPS: u64 = 300_000;
/// The same as [`TRIAL_STEPS_PER_INPUT`], under `--run`.
const QUICK_TRIAL_STEPS_PER_INPUT: u64 = 100_000;
/// Made-up input is repeated to this length, for programs that allocate for each word they read.
const TRIAL_INPUT_BYTES: usize = 4096;
/// Input for a program that asks for some while none is known.
pub(crate) const MADE_UP_TEXT: &[u8] =
    b"20\n12\n7\nThe quick brown fox: (3 + 45) * 6 - 789 / 10 = x, y.\njumps over the lazy dog\n";

/// How far to look ahead.
#[derive(Clone, Copy)]
pub(crate) enum Budget {
    /// For when a user is waiting for the program to start.
    Quick,
    Thorough,
}

/// What a program does that would show which identifiers it gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) enum Dependence {
    /// It outputs one, computes with one, or takes one for an offset, a length or an instruction.
    /// Testing two active ones for equality does not count, as every machine gives the same answer.
    AsNumber,
    /// It names an array by a number that no Allocation gave it.
    Forged,
    AfterAbandonment,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) enum Verdict {
    /// Positions are worth having, and seem safe.
    AllocatesMuch,
    AllocatesLittle,
    /// It reaches arrays that have sequential identifiers already.
    UsesOlderArrays,
    /// At this offset.
    Depends(Dependence, u32),
    /// There is no way back from positions, so the choice is left to the image that it loads.
    LoadsImage,
}

impl Display for Verdict {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (dependence, offset) = match self {
            Verdict::AllocatesMuch => {
                return f
                    .write_str("allocates much, and shows no sign of depending on identifiers");
            }
            Verdict::AllocatesLittle => return f.write_str("is not seen to allocate much"),
            Verdict::LoadsImage => return f.write_str("may load code that has not been read"),
            Verdict::UsesOlderArrays => {
                return f.write_str("uses arrays from before it was loaded");
            }
            Verdict::Depends(dependence, offset) => (dependence, offset),
        };
        let what = match dependence {
            Dependence::AsNumber => "an identifier as a number",
            Dependence::Forged => "a number as an identifier",
            Dependence::AfterAbandonment => "an identifier after abandoning it",
        };
        write!(f, "may use {what}, at offset {offset}")
    }
}

/// `input` is what the program will read, if that is known.
pub(crate) fn decide(load: &Load, input: Option<&[u8]>, budget: Budget) -> Verdict {
    let (steps, steps_per_input) = match budget {
        Budget::Quick => (QUICK_TRIAL_STEPS, QUICK_TRIAL_STEPS_PER_INPUT),
        Budget::Thorough => (TRIAL_STEPS, TRIAL_STEPS_PER_INPUT),
    };
    let allocates_much = |twin: &Twin| {
        twin.allocations >= LEAST_ALLOCATIONS
            && twin.steps <= twin.allocations * STEPS_PER_ALLOCATION
    };
    let mut twin = Twin::new(load);
    let end = twin.run(&mut input.unwrap_or(&[]), false, steps);
    let mut is_worth = end == End::Unfinished && allocates_much(&twin);
    let mut verdict = end.verdict();
    if end == End::WantsInput {
        is_worth = allocates_much(&twin);
        let text = MADE_UP_TEXT.iter().copied().cycle().take(TRIAL_INPUT_BYTES).collect::<Vec<_>>();
        let all_bytes = (0..=u8::MAX).cycle().take(TRIAL_INPUT_BYTES).collect::<Vec<_>>();
        for mut input in [&[][..], &text, b"100000\n1000\n1000\n", &all_bytes] {
            let mut twin = twin.fork();
            verdict = verdict.or_else(|| twin.run(&mut input, true, steps_per_input).verdict());
            is_worth |= allocates_much(&twin);
        }
    }
    verdict.unwrap_or_else(|| match is_worth {
        true => flow::find_dependence(load).unwrap_or(Verdict::AllocatesMuch),
        false => Verdict::AllocatesLittle,
    })
}
