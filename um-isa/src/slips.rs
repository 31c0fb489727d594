//! Puts into words the [`Slips`] in the code of either language.

use std::collections::BTreeSet;

use um_cli::text::Problem;

use crate::assembly::quote;
use crate::debug::infer::{Slip, Slips, Survey};
use crate::object::Place;
use crate::{Object, Offset};

/// A program with more statements is no work of hand, and is not searched.
const MOST_STATEMENTS: usize = 100_000;

impl Object<'_> {
    /// Warns of the slips, and gives the offsets of the jumps that return from procedures.
    /// `is_followed_by_next` tells whether what comes after a statement is sure to be there.
    pub(crate) fn warn_of_slips(
        &mut self,
        is_followed_by_next: impl Fn(Place) -> bool,
    ) -> BTreeSet<Offset> {
        if self.origins.len() > MOST_STATEMENTS {
            return BTreeSet::new();
        }
        let parts = Vec::from_iter(self.origins.iter().map(|it| (it.offset, it.is_code)));
        let labels = self.labels.iter().map(|&(_, offset)| offset).collect();
        let Slips { found, returns } = Slips::find(&Survey::new(&self.platters, &parts, labels));
        let mut last = None;
        for (offset, slip) in found {
            let place = self.place_of(offset);
            let is_doubtful = slip == Slip::IntoData && !is_followed_by_next(place);
            if !is_doubtful && last.replace(place) != Some(place) {
                let problem = self.describe_slip(offset, slip);
                self.findings.warning(place.file, || problem);
            }
        }
        returns
    }

    fn describe_slip(&self, offset: Offset, slip: Slip) -> Problem {
        let warning = |message: String| Problem::new(self.place_of(offset).span, message);
        match slip {
            Slip::Unbalanced { entry, excess } => {
                let name = self.labels.iter().rfind(|&&(_, offset)| offset == entry);
                let name = quote(name.map_or("", |&(name, _)| name));
                let (more, less) =
                    if excess > 0 { ("pushed", "popped") } else { ("popped", "pushed") };
                let count = excess.unsigned_abs();
                warning(format!(
                    "this returns with an unbalanced stack: {name} has {more} {count} more than it has {less}"
                ))
                .hint("on every path to here, each push needs one pop, also that of an argument")
            }
            Slip::WrongSlot { register, owner, saved_at } => {
                let saved_at = self.line_of(self.place_of(saved_at));
                warning(format!(
                    "this restores {register} from the slot of {owner}, which {saved_at} saved"
                ))
                .hint("pop the registers in the opposite order to their pushes")
            }
            Slip::WideOutput(value) => {
                warning(format!("this outputs {value}, which does not fit in a byte"))
                    .hint("the machine fails above 255; write a number digit by digit")
            }
            Slip::IntoData => {
                let data = self.line_of(self.place_of(Offset(offset.0 + 1)));
                warning(format!("after this, the program runs into the data at {data}"))
                    .hint("a halt or a jump may be missing")
            }
        }
    }

    fn place_of(&self, offset: Offset) -> Place {
        self.origins[self.origins.partition_point(|origin| origin.offset <= offset) - 1].place
    }
}
