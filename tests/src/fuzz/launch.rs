//! The ways in which a case is translated and run.

use std::fmt;
use std::time::Duration;

use fastrand::Rng;

use crate::{Behaviour, Engine, Finished, HANG, Program, try_run};

/// The programs run for milliseconds.
const RUN_TIMEOUT: Duration = Duration::from_secs(20);

/// A run of `um-aot --run` that fills the cache for the next.
#[derive(Clone, Debug)]
pub(super) struct EarlierRun {
    pub(super) input: Vec<u8>,
    pub(super) expected: Behaviour,
    handover_seed: Option<u64>,
}

#[derive(Clone, Debug)]
pub(super) enum Launch {
    Executable {
        training: Option<Vec<u8>>,
    },
    Run {
        /// Without one, the profile says when to translate, and another thread does it.
        handover_seed: Option<u64>,
        earlier: Option<EarlierRun>,
    },
}

impl Launch {
    /// A launch of `--run`, perhaps after an `earlier` run with this input and behaviour.
    pub(super) fn run(
        is_seeded: bool,
        earlier: Option<(Vec<u8>, Behaviour)>,
        random: &mut Rng,
    ) -> Launch {
        let mut seed = || is_seeded.then(|| random.u64(..1_000_000));
        let earlier =
            earlier.map(|(input, expected)| EarlierRun { input, expected, handover_seed: seed() });
        Launch::Run { handover_seed: seed(), earlier }
    }

    /// Runs the program. An executable stays in its folder.
    pub(super) fn perform(
        &self,
        program: &Program,
        options: &[&str],
        input: &[u8],
    ) -> Result<Finished, String> {
        match self {
            Launch::Executable { training } => {
                let mut translation = program.translation(options, training.as_deref());
                let translated = try_run(&mut translation, b"", HANG)
                    .map_err(|error| format!("um-aot: {error}"))?;
                if !translated.status.success() || !translated.stderr.is_empty() {
                    return Err(format!("um-aot: {}: {}", translated.status, translated.stderr));
                }
                try_run(&mut program.executable(), input, RUN_TIMEOUT)
                    .map_err(|error| format!("the executable: {error}"))
            }
            Launch::Run { handover_seed, earlier } => {
                let run = |input, handover_seed: Option<u64>| {
                    let mut command = program.command(Engine::Run, b"");
                    command.args(options).args(earlier.is_none().then_some("--no-cache"));
                    command.envs(handover_seed.map(|seed| ("UM_HANDOVER_SEED", seed.to_string())));
                    try_run(&mut command, input, RUN_TIMEOUT)
                        .map_err(|error| format!("um-aot --run: {error}"))
                };
                if let Some(first) = earlier {
                    let actual = run(&first.input, first.handover_seed)?.behaviour();
                    if let Some(how) = first.expected.difference(&actual) {
                        return Err(format!("the run that fills the cache: {how}"));
                    }
                }
                run(input, *handover_seed)
            }
        }
    }
}

/// As lines of a comment.
impl fmt::Display for Launch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let with = |seed: &Option<u64>| {
            seed.map(|seed| format!(", with UM_HANDOVER_SEED={seed}")).unwrap_or_default()
        };
        match self {
            Launch::Executable { training: None } => Ok(()),
            Launch::Executable { training: Some(training) } => {
                writeln!(f, "; train: \"{}\"", training.escape_ascii())
            }
            Launch::Run { handover_seed, earlier } => {
                writeln!(f, "; under --run{}", with(handover_seed))?;
                earlier.iter().try_for_each(|EarlierRun { input, handover_seed, .. }| {
                    let (input, seed) = (input.escape_ascii(), with(handover_seed));
                    writeln!(f, "; after a run on \"{input}\" that fills the cache{seed}")
                })
            }
        }
    }
}
