//! Input that is at hand before the machine asks for it: a script, or what a driving program sends.

use um_snapshot::Printable;
use um_snapshot::files::{Record, read_script};
use um_snapshot::format::Store;

use crate::abi::address;
use crate::memory::zone::{OutOfMemory, Zone};
use crate::system::arguments::Arguments;
use crate::system::input::Input;
use crate::system::message::{exit_with_error, say};
use crate::system::sys::Linux;

/// This much stays mapped, so that a short input needs no system call for memory.
const KEPT_BYTES: u64 = 64 << 10;

/// The memory behind [`Input::queued`], which is the end of its first `length` bytes.
pub(super) struct Queue {
    zone: Zone,
    length: usize,
}

impl Queue {
    pub(super) const fn new() -> Queue {
        Queue { zone: Zone::new(address::QUEUED_INPUT), length: 0 }
    }

    /// Adds `count` bytes, which `fill` supplies.
    pub(super) fn add(
        &mut self,
        input: &mut Input,
        count: u64,
        fill: impl FnOnce(&mut [u8]),
    ) -> Result<(), OutOfMemory> {
        if input.queued.is_empty() {
            self.zone.truncate(KEPT_BYTES);
            self.length = 0;
        }
        let end = count.saturating_add(self.length as u64);
        if end > address::HELD_OUTPUT - address::QUEUED_INPUT {
            return Err(OutOfMemory);
        }
        let mut unused = core::mem::take(&mut input.queued).len();
        let added = self.zone.room(self.length..end as usize).map(fill);
        if added.is_some() {
            (self.length, unused) = (end as usize, unused + count as usize);
        }
        self.lend(input, unused);
        added.ok_or(OutOfMemory)
    }

    fn lend(&self, input: &mut Input, count: usize) {
        // SAFETY: the zone changes only while `input` has none of it.
        input.queued = unsafe { self.zone.lend(self.length - count..self.length) };
    }
}

/// Sees to `--script`, `--echo` and `--record`, or ends the process. Nothing may be queued yet.
#[inline(never)]
pub(super) fn open_transcript(arguments: &Arguments, input: &mut Input) {
    let Arguments { save, resume, script, record, echo, .. } = *arguments;
    if let Some(name) = script {
        let mut queue = Queue::new();
        queue.length = read_script::<Linux>(name, &mut queue.zone).unwrap_or_else(|problem| {
            exit_with_error(format_args!("{}: {problem}", Printable(name)))
        });
        queue.lend(input, queue.length);
    }
    if let Some(name) = record {
        let [executable, program, training, _script] = arguments.in_use();
        let (in_use, goes_on) = ([executable, program, training, save, resume], save.and(resume));
        let record =
            Record::open(name, &in_use, goes_on.is_some(), &mut |kept| say(format_args!("{kept}")));
        input.record =
            Some(record.unwrap_or_else(|error| exit_with_error(format_args!("{error}"))));
        input.add_to_record(input.queued);
    }
    input.echoes = echo;
}
