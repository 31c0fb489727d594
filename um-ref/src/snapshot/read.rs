//! From a file to the machine.

use um_isa::Offset;
use um_snapshot::Errno;
use um_snapshot::Problem::{self, Malformed, OutOfMemory};
use um_snapshot::format::{Body, Header, read_body};

use super::Snapshot;
use crate::Machine;
use crate::arrays::{ArrayId, Restorer, zeros};

/// The table of identifiers may have this many slots, however small the snapshot.
const FREE_SLOTS: u64 = 1 << 16;

pub(super) fn read(
    fill: impl FnMut(&mut [u8]) -> Result<usize, Errno>,
) -> Result<(Snapshot, Header), Problem> {
    let mut bytes = Vec::new();
    let (header, _) = read_body(fill, &mut bytes)?;
    let mut body = Body::parse(&bytes, |_, _| {})?;
    let mut array = |length| {
        let mut platters = zeros(length).map_err(|_| OutOfMemory)?;
        body.platters.fill(&mut platters).map(|()| platters)
    };
    let max_slots = FREE_SLOTS + Body::SLOTS_PER_WEIGHT * body.weight;
    let mut restorer = Restorer::new(array(body.program_length)?, max_slots as usize);
    for (id, length) in body.arrays {
        restorer.add(ArrayId(id), array(length)?).map_err(|_| OutOfMemory)?;
    }
    body.platters.finish()?;

    let reuse_order = collect(body.reuse_order.map(ArrayId))?;
    let mut sorted = collect(reuse_order.iter().copied())?;
    sorted.sort_unstable();
    if sorted.windows(2).any(|pair| pair[0] == pair[1])
        || sorted.into_iter().any(|id| restorer.is_active(id))
    {
        return Err(Malformed);
    }
    let arrays = restorer.finish(&reuse_order).map_err(|_| OutOfMemory)?;
    let machine = Machine::from_parts(body.registers, arrays, Offset(body.finger));
    let (input, output) =
        (collect(body.input.iter().copied())?, collect(body.output.iter().copied())?);
    Ok((Snapshot { machine, input, output, origin: None }, header))
}

/// Unlike [`Iterator::collect`], this can be refused memory.
fn collect<T>(items: impl Iterator<Item = T> + Clone) -> Result<Vec<T>, Problem> {
    let mut all = Vec::new();
    all.try_reserve_exact(items.clone().count()).map_err(|_| OutOfMemory)?;
    all.extend(items);
    Ok(all)
}
