//! From a snapshot's file to the machine.
//!
//! The list of arrays is read first to choose the numbering, then to place those whose identifiers
//! stay positions, and last to make the others and fill them all.
#![allow(unsafe_code)]

use um_snapshot::files::{Ancestor, File, Files, Open, Path};
use um_snapshot::format::{Body, Header, read_body};
use um_snapshot::{Printable, Problem};

use super::Stopped;
use crate::abi::{Slot, address};
use crate::code::machine::Machine;
use crate::context::{context, tuning};
use crate::memory::arrays::Arrays;
use crate::memory::heap::{FIRST_POSITION, Placer, Position, Survey};
use crate::memory::identifiers::{Refusal, Restorer};
use crate::memory::zone::{OutOfMemory, Zone};
use crate::system::sys::Linux;
use crate::system::{message, output};

/// A heap may have this many free units for each unit of [`Body::weight`], beyond the tuning's
/// `restored_free_units`. With more, identifiers go through the table.
const FREE_UNITS_PER_WEIGHT: u64 = 8;

impl From<OutOfMemory> for Problem {
    fn from(_: OutOfMemory) -> Problem {
        Problem::OutOfMemory
    }
}

impl From<Refusal> for Problem {
    fn from(refusal: Refusal) -> Problem {
        match refusal {
            Refusal::Repeated => Problem::Malformed,
            Refusal::OutOfMemory => Problem::OutOfMemory,
        }
    }
}

/// A snapshot that has been read and surveyed.
pub(crate) struct Snapshot {
    name: &'static [u8],
    zone: Zone,
    header: Header,
    body: Body<'static>,
    survey: Survey,
}

fn refuse(name: &[u8], problem: Problem) -> ! {
    message::exit_with_error(format_args!("{}: {problem}", Printable(name)))
}

impl Snapshot {
    /// Ends the process if the file, which may be a pipe, holds no snapshot.
    #[inline(never)]
    pub(crate) fn open(name: &'static [u8]) -> Snapshot {
        Snapshot::read(name).unwrap_or_else(|problem| refuse(name, problem))
    }

    fn read(name: &'static [u8]) -> Result<Snapshot, Problem> {
        let (mut path, mut zone) = (Path::EMPTY, Zone::new(address::SNAPSHOT));
        let file = path.set(name).and_then(|path| Linux::open(path.as_c_str(), Open::Read));
        let file = file.map_err(Problem::Read)?;
        let (header, length) = read_body(|buffer| file.fill(buffer), &mut zone)?;
        // SAFETY: nothing more is written to the zone, and `restore` keeps all that stays in use.
        let bytes = unsafe { zone.lend(0..length) };
        let mut survey = Survey::new();
        let body = Body::parse(bytes, |id, length| {
            if id >= FIRST_POSITION.0 {
                survey.add(Position(id), length);
            }
        })?;
        Ok(Snapshot { name, zone, header, body, survey })
    }

    /// Whether the machine may go on with heap positions as identifiers. There must be no heap yet.
    pub(crate) fn suits_heap_positions(&self) -> bool {
        let free_units =
            u64::from(tuning().restored_free_units) + FREE_UNITS_PER_WEIGHT * self.body.weight;
        !self.body.is_sequential && self.survey.fits(free_units)
    }

    /// Fills a machine that has no arrays and no input, and returns its finger. Its numbering must be
    /// sequential unless the snapshot suits heap positions.
    #[inline(never)]
    pub(crate) fn restore(self, machine: &mut Machine) -> (u32, Ancestor) {
        let Snapshot { name, mut zone, header, body, .. } = self;
        let Body { input, output, registers, finger, .. } = body;
        restore_arrays(body, machine).unwrap_or_else(|problem| refuse(name, problem));
        context().registers.iter().zip(registers).for_each(|(cell, value)| cell.set(value));
        zone.truncate(output.as_ptr_range().end as u64 - address::SNAPSHOT);
        machine.input.restored = input;
        output.iter().copied().for_each(output::put);
        (finger, Ancestor::new(header, &Stopped(machine, finger)))
    }
}

fn restore_arrays(mut body: Body<'_>, machine: &mut Machine) -> Result<(), Problem> {
    machine.program.restore(body.program_length, |zeros| body.platters.fill(zeros))?;
    let Arrays { heap, identifiers, sequential, .. } = &mut machine.arrays;
    let is_placed = |id: u32| !*sequential && id >= FIRST_POSITION.0;
    let mut placer = Placer::new();
    for (id, length) in body.arrays.clone().take_while(|_| !*sequential) {
        if is_placed(id) {
            placer.place(heap, Position(id), length)?;
        }
    }
    placer.finish(heap)?;
    // Beside positions, every identifier that is not one must be in the table.
    let least = if *sequential { tuning().restored_slots } else { FIRST_POSITION.0 };
    let slots = u64::from(least) + Body::SLOTS_PER_WEIGHT * body.weight;
    let mut table = Restorer::new(identifiers, slots.min(u32::MAX.into()) as u32);
    for (id, length) in body.arrays {
        let mut position = Position(id);
        if !is_placed(id) {
            position = heap.allocate(length)?;
            table.add(id, Slot { position: position.0, length })?;
        }
        body.platters.fill(heap.array_mut(position).unwrap_or(&mut []))?;
    }
    table.finish(body.reuse_order)?;
    body.platters.finish()
}
