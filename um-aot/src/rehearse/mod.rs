//! Stage 1: run the program silently, to see the images that it loads and the paths that it takes.
//!
//! The rehearsal is the runtime itself, in a child process, translating what proves hot as `--run`
//! does. It stops at events and at counted steps, never by the clock, so it always sees the same.

mod child;
mod host;
mod survey;
#[cfg(test)]
mod tests;

use std::io::{BufReader, Write};
use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use um_runtime::hosted;

use crate::identifiers::Verdict;
use crate::profile::{Edge, Notes, Patches, Profile, Start};
use crate::registers::Constants;
use crate::tuning::Tuning;
use crate::{Identifiers, Mode, Numbering, Options};

/// Why the rehearsal stopped.
#[derive(Clone, Copy, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) enum Ending {
    Halted,
    Failed,
    WantedInput,
    OutOfSteps,
    OutOfMemory,
    /// Nothing is to be translated.
    Needless,
    /// It gave no result, for the reason in [`Outcome::setback`].
    Impossible,
}

/// Something outside the program that spoilt the rehearsal. The executable is right all the same, but
/// it may be slower, so the user must be told.
#[derive(Clone, Debug, thiserror::Error, BorshSerialize, BorshDeserialize)]
pub(crate) enum Setback {
    #[error("the rehearsal could not be started ({0})")]
    NotStarted(String),
    #[error("the rehearsal was killed by {0}")]
    Killed(String),
    #[error("the rehearsal ended without a result")]
    BrokeOff,
    #[error("the system refused memory to the rehearsal")]
    RefusedMemory,
}

impl Setback {
    /// What the child has met so far.
    fn so_far() -> Option<Setback> {
        hosted::was_refused_memory().then_some(Setback::RefusedMemory)
    }
}

pub(crate) struct Rehearsed {
    pub(crate) profile: Profile,
    pub(crate) numbering: Numbering,
    /// Whether loading it is what makes identifiers positions.
    pub(crate) switches: bool,
}

#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub(crate) struct Outcome {
    pub(crate) steps: u64,
    pub(crate) ending: Ending,
    /// What was decided about identifiers, each time with the image's number.
    pub(crate) verdicts: Vec<(u32, Verdict)>,
    pub(crate) setback: Option<Setback>,
}

pub(crate) struct Rehearsal {
    /// Starting with the program's own.
    pub(crate) images: Vec<Rehearsed>,
    pub(crate) outcome: Outcome,
}

/// What the child sends.
#[derive(BorshSerialize, BorshDeserialize)]
enum Message {
    Steps(u64),
    Image(ImageReport),
    /// The last.
    Outcome(Outcome),
}

#[derive(BorshSerialize, BorshDeserialize)]
struct ImageReport {
    /// The bytes of its platters, unless these are just the program's own.
    platters: Option<Vec<u8>>,
    notes: Vec<u8>,
    edges: Vec<Edge>,
    starts: Vec<Start>,
    steady: Vec<(u32, Constants)>,
    patches: Patches,
    platters_run: u64,
    numbering: Numbering,
    switches: bool,
}

impl ImageReport {
    fn into_rehearsed(self, own: &Arc<Vec<u32>>, tuning: &'static Tuning) -> Rehearsed {
        let platters =
            self.platters.map_or(own.clone(), |bytes| bytemuck::pod_collect_to_vec(&bytes).into());
        let notes = Notes::new(platters.len());
        for (offset, &bits) in (0..).zip(&self.notes).filter(|&(_, &bits)| bits != 0) {
            notes.add(offset, bits);
        }
        let (edges, starts, platters_run) = (self.edges, self.starts, self.platters_run as usize);
        let profile = Profile {
            tuning,
            platters,
            notes,
            edges,
            starts,
            steady: self.steady,
            patches: self.patches,
            platters_run,
        }
        .sorted();
        Rehearsed { profile, numbering: self.numbering, switches: self.switches }
    }
}

/// `report` is told now and then how many steps have been taken.
pub(crate) fn rehearse(
    image: &Arc<Vec<u32>>,
    options: &Options,
    report: impl Fn(u64),
) -> Rehearsal {
    let unrehearsed = |ending, setback| {
        let is_fast = options.identifiers == Identifiers::Fast;
        let numbering = if is_fast { Numbering::Positions } else { Numbering::Sequential };
        let own = Rehearsed {
            profile: Profile::blank(image.clone(), options.tuning),
            numbering,
            switches: false,
        };
        let outcome = Outcome { steps: 0, ending, verdicts: Vec::new(), setback };
        Rehearsal { images: vec![own], outcome }
    };
    if options.mode == Mode::Interpret {
        return unrehearsed(Ending::Needless, None);
    }
    let listen = |pipe| {
        let (mut pipe, mut images) = (BufReader::new(pipe), Vec::new());
        loop {
            match Message::deserialize_reader(&mut pipe).ok()? {
                Message::Steps(steps) => report(steps),
                Message::Image(sent) => images.push(sent.into_rehearsed(image, options.tuning)),
                Message::Outcome(outcome) => return Some(Rehearsal { images, outcome }),
            }
        }
    };
    let heard = child::run(image, options, listen);
    let setback = match heard {
        Ok(heard) if !heard.images.is_empty() => return heard,
        Ok(heard) => heard.outcome.setback.unwrap_or(Setback::BrokeOff),
        Err(setback) => setback,
    };
    unrehearsed(Ending::Impossible, Some(setback))
}

impl Message {
    /// If nobody is listening, there is no point in going on.
    fn send(&self, pipe: &mut impl Write) {
        if borsh::to_vec(self).and_then(|bytes| pipe.write_all(&bytes)).is_err() {
            child::exit();
        }
    }
}
