//! Finds the registers that a loop moves and then moves back, as pushes and pops do a stack pointer.
//!
//! This is a guess, which each back edge tests.

use rustc_hash::FxHashMap;
use um_isa::{Instruction, Reg, RegSet};

use crate::discover::{BlockId, CodeMap, Known, KnownRegisters};
use crate::select::{InstanceId, Plan};

/// What has been added to each register since the start of the iteration.
type Strides = [u32; 8];

/// Those of `registers` that every way round the loop restores. `instances` start with its header.
pub(super) fn restored(
    map: &CodeMap,
    plan: &Plan,
    instances: &[InstanceId],
    mut registers: RegSet,
) -> RegSet {
    let mut at_start: FxHashMap<InstanceId, Strides> = FxHashMap::default();
    at_start.insert(instances[0], [0; 8]);
    for &id in instances {
        let (instance, mut strides) = (&plan.instances[id], at_start[&id]);
        registers = advance(map, instance.block, &mut strides, registers);
        if registers == RegSet::NONE {
            break;
        }
        for next in instance.links.iter().filter_map(|link| link.instance) {
            if instances.contains(&next) {
                let known = at_start.entry(next).or_insert(strides);
                let agrees = |&register: &Reg| known[register] == strides[register];
                registers = registers & RegSet::of(Reg::ALL.into_iter().filter(agrees));
            }
        }
    }
    registers
}

/// Returns those of `registers` to which the block only adds constants.
fn advance(map: &CodeMap, block: BlockId, strides: &mut Strides, mut registers: RegSet) -> RegSet {
    let mut known = KnownRegisters::starting_with(&map.usual_constants());
    for (site, instruction) in map.instructions(block) {
        match instruction {
            Instruction::Add { a, b, c }
                if (a == b) != (a == c)
                    && let Known::Const(stride) = known[if a == b { c } else { b }] =>
            {
                strides[a] = strides[a].wrapping_add(stride);
            }
            _ => registers = registers - RegSet::written_by(instruction),
        }
        known.apply(site, instruction);
    }
    let forms = map[block].patch.iter().flat_map(|patch| patch.candidates());
    forms.fold(registers, |left, (_, form)| left - RegSet::written_by(form))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::discover::Coverage;
    use crate::discover::tests::Subject;

    #[test]
    fn a_register_that_a_patched_instruction_writes_is_not_restored() {
        let subject = Subject::new("put r4, top\n top: add r5, r5, r1\n jnz r2, top\n halt");
        let map = subject.map(Coverage::Everything);
        let top = subject.block(&map, "top");
        assert!(map[top].patch.is_some());
        let left = advance(&map, top, &mut [0; 8], RegSet::ALL);
        assert!(left == RegSet::ALL - RegSet::of([Reg::ALL[5]]));
    }
}
