//! What an image's platters suggest about how long it is worth rehearsing.

use um_isa::{Instruction, Reg};

use crate::discover::plausible;

/// A jump is taken to stay in its image if its array's register was zeroed this few instructions before.
const ZEROING_DISTANCE: usize = 4;

pub(super) struct Survey {
    /// Whether it seems able to load another image.
    pub(super) may_load: bool,
    /// How many platters may be a packed program, unless they prove to be code.
    pub(super) nonzero_platters: usize,
}

impl Survey {
    pub(super) fn of(platters: &[u32]) -> Survey {
        let nonzero_platters = platters.iter().filter(|&&platter| platter != 0).count();
        Survey { may_load: may_load(platters), nonzero_platters }
    }
}

/// Jumps name array 0 by a register that they have just zeroed, or else all by the same one. So
/// a second such register, or one that is used only once, is taken to name another array.
fn may_load(platters: &[u32]) -> bool {
    let mut uses = [0; 8];
    for (site, &platter) in platters.iter().enumerate() {
        if let Some(Instruction::LoadProgram { b, .. }) = plausible(platter) {
            let before = &platters[site.saturating_sub(ZEROING_DISTANCE)..site];
            uses[b] += usize::from(!before.iter().any(|&earlier| zeroes(earlier, b)));
        }
    }
    uses.iter().filter(|&&count| count > 0).count() > 1 || uses.contains(&1)
}

fn zeroes(platter: u32, register: Reg) -> bool {
    match plausible(platter) {
        Some(Instruction::Orthography { a, value }) => a == register && value.get() == 0,
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_program_may_load_if_one_of_its_jumps_names_its_array_unlike_the_others() {
        for (text, may_load) in [
            ("load r0, r1\n load r0, r2", false),
            ("const r3, 0\n load r3, r1\n const r4, 0\n load r4, r2", false),
            ("load r0, r1\n load r0, r2\n load r3, r2", true),
            ("const r3, 0\n load r3, r1\n load r4, r2", true),
        ] {
            let image = um_isa::assemble(&format!("{text}\n .zero 9")).unwrap();
            let survey = Survey::of(image.platters());
            assert_eq!(survey.may_load, may_load, "{text}");
            assert_eq!(survey.nonzero_platters, text.lines().count());
        }
    }
}
