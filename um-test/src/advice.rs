//! Measures what makes a valid machine too slow or too large for real programs.
//!
//! Each probe starts small, and grows only while the machine can afford it. None can fail a machine.

use std::time::Duration;

use crate::Error;
use crate::explain::last_words;
use crate::machine::{Ending, Machine, Run};
use crate::oracle;

use crate::test::Test;

/// The length of the arrays in the probes of memory, which is 256 KiB.
const ARRAY_PLATTERS: u32 = 1 << 16;
/// How many such arrays a probe makes in all, and how many it tries first.
const ARRAYS: u32 = 2048;
const FIRST_ARRAYS: u32 = 16;
const TOTAL_MIB: u32 = ARRAYS * ARRAY_PLATTERS / (1 << 18);
/// A garbage collector may keep much for a while, but not this share of everything.
const LEAKED_SHARE: f64 = 0.75;
/// A probe is left out if it looks set to take longer.
const AFFORDABLE: Duration = Duration::from_secs(8);

/// The length of the larger array 0 in the probe of jumps, which is 1 MiB.
const PROGRAM_PLATTERS: u32 = 1 << 18;
const JUMPS: [u32; 5] = [100, 500, 2_500, 12_500, 40_000];
/// A smaller difference in time may be noise.
const NOTICEABLE: Duration = Duration::from_millis(250);

/// A probe gives its advice, if it has any.
pub(crate) type Probe = fn(&mut Machine) -> Result<Option<String>, Error>;

/// Each probe, with a test that must have passed first.
pub(crate) const PROBES: [(&str, Probe); 3] =
    [("allocations-2000", abandonment), ("load-many-times", loading), ("jump-far", jumps)];

/// The run, and whether its output is right.
fn measure(machine: &mut Machine, program: &str) -> Result<(Run, bool), Error> {
    let test = Test::unnamed(&format!("{program}\nprint \"ok\" | halt\nend:"));
    let run = machine.run(&test, 2 * AFFORDABLE)?;
    let is_right = run.output == oracle::expect(&test).output;
    Ok((run, is_right))
}

/// Words for how the machine's memory grows over `program(ARRAYS)`, if it seems to keep it all.
fn growth(machine: &mut Machine, program: impl Fn(u32) -> String) -> Result<Option<String>, Error> {
    let (once, _) = measure(machine, &program(1))?;
    let (small, is_right) = measure(machine, &program(FIRST_ARRAYS))?;
    let work = small.usage.processor_time.saturating_sub(once.usage.processor_time);
    if !is_right || work * (ARRAYS / FIRST_ARRAYS) > AFFORDABLE {
        return Ok(None);
    }
    let (large, is_right) = measure(machine, &program(ARRAYS))?;
    let mib = large.usage.peak_memory.saturating_sub(once.usage.peak_memory) >> 20;
    Ok(match large.ending {
        Ending::TimedOut(_) => None,
        ending if !is_right => {
            let said: String =
                last_words(&large.errors).iter().map(|line| format!(" ({line})")).collect();
            Some(format!("the machine {ending}{said}"))
        }
        _ => (mib as f64 > LEAKED_SHARE * f64::from(TOTAL_MIB))
            .then(|| format!("the machine grew by {mib} MiB")),
    })
}

fn abandonment(machine: &mut Machine) -> Result<Option<String>, Error> {
    // Only pages that are written to count towards a process's memory.
    let touches: String = (0..ARRAY_PLATTERS)
        .step_by(1024)
        .map(|offset| format!("const r3, {offset} | amend r2, r3, r1\n"))
        .collect();
    let program = |count| {
        format!(
            "const r5, {count} | const r1, {ARRAY_PLATTERS}
             again: alloc r2, r1\n{touches} abandon r2 | dec r5 | jnz r5, again"
        )
    };
    Ok(growth(machine, program)?.map(|growth| {
        format!(
            "Abandoned arrays look never to be given back: {growth} on {TOTAL_MIB} MiB of arrays, of \
             which only 256 KiB were active at once. Free an array at its Abandonment."
        )
    }))
}

fn loading(machine: &mut Machine) -> Result<Option<String>, Error> {
    let program = |count| {
        format!(
            "clone r1, {ARRAY_PLATTERS} | const r3, {count}
             again: const r4, loaded | load r1, r4
             loaded: dec r3 | jnz r3, again"
        )
    };
    Ok(growth(machine, program)?.map(|growth| {
        format!(
            "The old array 0 looks never to be given back: {growth} on {ARRAYS} loads of one program \
             of 256 KiB. Free it, and any compiled copy of it, at Load Program."
        )
    }))
}

fn jumps(machine: &mut Machine) -> Result<Option<String>, Error> {
    let mut time = |jumps: u32, padding: u32| {
        let program = format!(
            "const r1, {jumps}\nagain: dec r1 | jnz r1, again | jump past\n.zero {padding}\npast:"
        );
        measure(machine, &program).map(|(run, _)| match run.ending {
            Ending::TimedOut(time) => time,
            _ => run.usage.processor_time,
        })
    };
    let start_up = time(1, PROGRAM_PLATTERS)?;
    for jumps in JUMPS {
        let extra = time(jumps, PROGRAM_PLATTERS)?.saturating_sub(start_up + time(jumps, 0)?);
        if extra > NOTICEABLE.max(start_up) {
            let microseconds = extra.as_micros() / u128::from(jumps);
            return Ok(Some(format!(
                "A jump looks to copy array 0: each takes {microseconds} microseconds longer when \
                 array 0 holds 1 MiB. When B is 0, Load Program need only set the finger."
            )));
        }
    }
    Ok(None)
}
