//! An instruction that the program changes, and the *forms* that it is known to take.
//!
//! Native code does not rely on such a platter. It loads it as data, and tests it for each form.

use std::collections::BTreeMap;

use borsh::{BorshDeserialize, BorshSerialize};
use um_isa::Instruction;

/// The most forms of one instruction, and the most targets.
const MAX_FORMS: usize = 8;
const OPERATOR_SHIFT: u32 = 28;
/// The operator numbers of Addition, Multiplication, Division and Not-And.
const ARITHMETIC: [u32; 4] = [3, 4, 5, 6];

/// By offset.
pub(crate) type Patches = BTreeMap<u32, Patch>;

/// One exact platter, or an Orthography with any value, which is then written with 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) struct Form(pub(crate) u32);

impl Form {
    /// How many values an Orthography can have.
    pub(crate) const VALUES: u32 = 1 << 25;

    pub(crate) fn of(platter: u32) -> Form {
        Form(platter - orthography_value(platter).unwrap_or(0))
    }

    /// `None` for a Halt or an invalid instruction, which are the interpreter's in any case.
    fn instruction(self) -> Option<Instruction> {
        Instruction::decode(self.0).filter(|instruction| !matches!(instruction, Instruction::Halt))
    }
}

pub(crate) fn orthography_value(platter: u32) -> Option<u32> {
    match Instruction::decode(platter)? {
        Instruction::Orthography { value, .. } => Some(value.get()),
        _ => None,
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) struct Patch {
    forms: Vec<Form>,
    /// Values of its Orthographies that a jump may go to.
    targets: Vec<u32>,
}

impl Patch {
    /// Adds the form of `platter`. Returns whether that is new, or `None` if there is no room for it.
    pub(crate) fn add(&mut self, platter: u32) -> Option<bool> {
        let form = Form::of(platter);
        let is_new = form.instruction().is_some() && !self.forms.contains(&form);
        (!is_new || self.forms.len() < MAX_FORMS).then(|| {
            self.forms.extend(is_new.then_some(form));
            is_new
        })
    }

    /// Returns whether the target is new, and there was room for it.
    pub(crate) fn add_target(&mut self, target: u32) -> bool {
        let is_new = self.targets.len() < MAX_FORMS && !self.targets.contains(&target);
        self.targets.extend(is_new.then_some(target));
        is_new
    }

    pub(crate) fn targets(&self) -> &[u32] {
        &self.targets
    }

    /// How many of the [`Patch::candidates`] are known forms. The others are guesses.
    pub(crate) fn known_count(&self) -> usize {
        self.forms.len()
    }

    /// The forms to translate: those that are known and, if one is arithmetic, the other arithmetic
    /// on the same registers.
    pub(crate) fn candidates(&self) -> Vec<(Form, Instruction)> {
        let arithmetic =
            self.forms.iter().find(|form| ARITHMETIC.contains(&(form.0 >> OPERATOR_SHIFT)));
        let siblings = arithmetic.into_iter().flat_map(|form| {
            let operands = form.0 % (1 << OPERATOR_SHIFT);
            ARITHMETIC.map(|operator| Form(operator << OPERATOR_SHIFT | operands))
        });
        let guessed = siblings.filter(|form| !self.forms.contains(form));
        let all = self.forms.iter().copied().chain(guessed);
        all.filter_map(|form| Some((form, form.instruction()?))).collect()
    }
}
