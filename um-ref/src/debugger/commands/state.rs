//! The commands that change the machine by hand, and that save it.

use std::path::PathBuf;

use um_isa::Offset;
use um_isa::debug::{Op, Variable};

use super::{Outcome, unquoted};
use crate::SaveFile;
use crate::arrays::ArrayId;
use crate::debugger::Debugger;
use crate::debugger::expression::{Expression, Place};
use crate::debugger::history::Edit;

impl Debugger<'_> {
    pub(super) fn assign(&mut self, text: &str) -> Outcome {
        // In `set var = 1`, the word is a variable's name.
        let assignment = match text.split_once(char::is_whitespace) {
            Some(("var" | "variable", rest)) if !rest.trim_start().starts_with(['=', ':', '[']) => {
                rest
            }
            _ if text.contains('=') => text,
            _ => {
                return Err(
                    "expected an assignment, such as `set var x = 1`; there are no settings".into(),
                );
            }
        };
        let (target, value) = self.dialect().parse_assignment(assignment)?;
        let edit = self.edit_of(&target, self.context().platter(&value)?)?;
        let place =
            if let Edit::Finger(_) = edit { None } else { self.context().place(&target)? };
        self.history.edit(edit);
        self.say_all(place.and_then(|place| self.caveat(place)).into_iter().collect())?;
        if let Edit::Finger(_) = edit {
            self.select_source_frame();
            self.say(self.whereabouts_exactly(None))?;
        } else if self.frame(self.selected).is_none() {
            self.select_source_frame();
        }
        Ok(())
    }

    /// The edit that gives `target` this value.
    pub(super) fn edit_of(&self, target: &Expression, value: u32) -> Result<Edit, String> {
        let context = self.context();
        if matches!(target, Expression::Name(name) if name == "$pc" || name == "$finger") {
            return context
                .read(Place::Platter(0, Offset(value)))
                .map(|_| Edit::Finger(Offset(value)));
        }
        let place = context.place(target)?.ok_or(
            "only a variable, a register or a platter can be set, such as `x`, `r1`, `a[i]` or `*100`",
        )?;
        self.edit_at(place, value)
    }

    /// What to say after setting a variable of optimised code.
    pub(in crate::debugger) fn caveat(&self, place: Place) -> Option<String> {
        let Place::Variable(variable) = place else { return None };
        self.symbols.info.is_optimised().then(|| {
            let name = variable.name();
            format!("The code is optimised, and may go on with the old value of `{name}`. Compile with -O0.")
        })
    }

    pub(in crate::debugger) fn edit_at(&self, place: Place, value: u32) -> Result<Edit, String> {
        self.context().read(place)?;
        match place {
            Place::Register(register) => Ok(Edit::Register(register, value)),
            Place::Platter(id, offset) => Ok(Edit::Platter(ArrayId(id), offset, value)),
            Place::Variable(variable) => self.edit_of_variable(variable, value).ok_or_else(|| {
                let reason = match variable.fixed_cell() {
                    Some(_) => "is optimised away, so the code would never see the change",
                    None => "has no place of its own here",
                };
                format!("`{}` {reason}; compile with -O0", variable.name())
            }),
        }
    }

    fn edit_of_variable(&self, variable: &Variable, value: u32) -> Option<Edit> {
        let (frame, machine) = (self.frame(self.selected)?, self.history.machine());
        let place = variable.place(frame.offset)?;
        if let [Op::Register(register)] = *place.ops() {
            let is_running = self.symbols.running_frames(machine).nth(self.selected).is_some();
            return is_running.then_some(Edit::Register(register, value));
        }
        frame.address(place, machine).map(|(id, offset)| Edit::Platter(ArrayId(id), offset, value))
    }

    pub(super) fn save(&mut self, text: &str) -> Outcome {
        match text.split_once(char::is_whitespace) {
            None if text.is_empty() => return Err("expected the name of a file".into()),
            Some(("breakpoints", _)) => {
                return Err(
                    "`save FILE` saves the machine here; breakpoints cannot be saved".into()
                );
            }
            _ => {}
        }
        let in_home =
            text.strip_prefix("~/").and_then(|rest| Some(std::env::home_dir()?.join(rest)));
        let path = in_home.unwrap_or_else(|| PathBuf::from(unquoted(text)));
        let file = SaveFile::prepare_beside(&path, &[self.input, self.image])
            .map_err(|error| error.to_string())?;
        let (saved, unread) = self.history.with_snapshot(|all| (file.save(all), all.input.len()));
        saved.map_err(|error| error.to_string())?;
        self.say(format!("Saved to {}.", file.name()))?;
        match unread {
            0 => Ok(()),
            _ => self.say(format!(
                "It holds the next {unread} bytes of input, which come before any other."
            )),
        }
    }
}
