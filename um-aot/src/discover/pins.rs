//! Finds registers that hold one constant at nearly every jump, such as a compiler's zero register.
//!
//! Native code takes a *pinned* register's value for granted. The runtime checks it on the way in,
//! and a region that leaves with any other value leaves for the interpreter. A bad pin is therefore
//! only slow, but very slow, so both the rehearsal and the code as written must agree to it.

use um_isa::Reg;

use super::known::{Known, KnownRegisters};
use super::tolerated;

/// One in this many sampled jumps may disagree.
const SAMPLE_TOLERANCE: usize = 200;
/// With this many samples, code that ran just once is taken to be start-up code.
const WELL_SAMPLED: usize = 1000;

/// The constant that each register is assumed to hold between regions.
#[derive(Clone, Copy)]
pub(crate) struct Pins([Option<u32>; 8]);

/// What a block does to the registers.
pub(super) struct Effect {
    pub(super) registers: KnownRegisters,
    pub(super) ran_once: bool,
}

impl Pins {
    pub(super) const NONE: Pins = Pins([None; 8]);

    pub(super) fn choose(samples: &[[u32; 8]], effects: &[Effect]) -> Pins {
        let Some(last) = samples.last() else { return Pins::NONE };
        let settled = &samples[samples.len() / 2..];
        let is_start_up = |effect: &Effect| effect.ran_once && samples.len() >= WELL_SAMPLED;
        Pins(Reg::ALL.map(|register| {
            let value = last[register];
            let constant = Known::Const(value);
            let strays = settled.iter().filter(|sample| sample[register] != value).count();
            let spoilers = effects.iter().filter(|effect| {
                let known = effect.registers[register];
                known != Known::Unchanged && known != constant && !is_start_up(effect)
            });
            // Anything else may be an identifier or come from input, and differ in a real run.
            let is_written_in_code =
                value == 0 || effects.iter().any(|effect| effect.registers[register] == constant);
            (strays <= settled.len() / SAMPLE_TOLERANCE
                && tolerated(spoilers.count(), effects.len())
                && is_written_in_code)
                .then_some(value)
        }))
    }

    pub(crate) fn get(self, register: Reg) -> Option<u32> {
        self.0[register]
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = (Reg, u32)> {
        Reg::ALL.into_iter().filter_map(move |register| Some((register, self.get(register)?)))
    }
}
