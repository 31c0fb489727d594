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

use crate::tuning::Tuning;
use twin::{End, Twin};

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
pub(crate) fn decide(
    load: &Load,
    input: Option<&[u8]>,
    budget: Budget,
    tuning: &Tuning,
) -> Verdict {
    let (steps, steps_per_input) = match budget {
        Budget::Quick => (tuning.quick_trial_steps, tuning.quick_trial_steps_per_input),
        Budget::Thorough => (tuning.trial_steps, tuning.trial_steps_per_input),
    };
    let allocates_much = |twin: &Twin| {
        twin.allocations >= tuning.least_allocations
            && twin.steps <= twin.allocations * tuning.steps_per_allocation
    };
    let mut twin = Twin::new(load, tuning);
    let end = twin.run(&mut input.unwrap_or(&[]), false, steps);
    let mut is_worth = end == End::Unfinished && allocates_much(&twin);
    let mut verdict = end.verdict();
    if end == End::WantsInput {
        is_worth = allocates_much(&twin);
        let text =
            MADE_UP_TEXT.iter().copied().cycle().take(tuning.trial_input_bytes).collect::<Vec<_>>();
        let all_bytes = (0..=u8::MAX).cycle().take(tuning.trial_input_bytes).collect::<Vec<_>>();
        for mut input in [&[][..], &text, b"100000\n1000\n1000\n", &all_bytes] {
            let mut twin = twin.fork();
            verdict = verdict.or_else(|| twin.run(&mut input, true, steps_per_input).verdict());
            is_worth |= allocates_much(&twin);
        }
    }
    verdict.unwrap_or_else(|| match is_worth {
        true => flow::find_dependence(load, tuning).unwrap_or(Verdict::AllocatesMuch),
        false => Verdict::AllocatesLittle,
    })
}
