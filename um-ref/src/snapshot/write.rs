//! From a snapshot to its file.

use std::io::{self, Seek, Write};
use std::mem::replace;

use super::Snapshot;
use super::format::{
    CHUNK, HEADER_BYTES, MAGIC, SEQUENTIAL_IDENTIFIERS, STORED_CHUNK, VERSION, ZERO_CHUNK, zigzag,
};
use super::numbers::Encoder;
use crate::Machine;

pub(super) fn write(snapshot: &Snapshot, mut file: impl Write + Seek) -> io::Result<()> {
    file.write_all(&[0; HEADER_BYTES])?;
    let mut body = Encoder::new(&mut file);
    body.byte_string(&snapshot.input);
    body.byte_string(&snapshot.output);
    write_machine(&snapshot.machine, &mut body)?;
    let (length, checksum) = body.finish()?;
    let header =
        [&MAGIC[..], &VERSION.to_le_bytes(), &length.to_le_bytes(), &checksum.to_le_bytes()];
    file.rewind()?;
    file.write_all(&header.concat())
}

fn write_machine(machine: &Machine, body: &mut Encoder<impl Write>) -> io::Result<()> {
    let others = || machine.arrays.all_active().skip(1);
    let reuse_order = machine.arrays.reuse_order();
    body.numbers(&machine.registers)?;
    body.numbers(&[
        machine.finger.0,
        SEQUENTIAL_IDENTIFIERS,
        machine.array(0).unwrap_or_default().len() as u32,
        others().count() as u32,
        reuse_order.clone().count() as u32,
    ])?;
    let mut previous = 0;
    for (id, platters) in others() {
        body.numbers(&[id.0 - replace(&mut previous, id.0) - 1, platters.len() as u32])?;
    }
    previous = 0;
    for id in reuse_order {
        body.numbers(&[zigzag(id.0.wrapping_sub(replace(&mut previous, id.0)))])?;
    }
    machine.arrays.all_active().try_for_each(|(_, platters)| write_platters(platters, body))
}

fn write_platters(platters: &[u32], body: &mut Encoder<impl Write>) -> io::Result<()> {
    if platters.len() <= CHUNK {
        return body.numbers(platters);
    }
    platters.chunks(CHUNK).try_for_each(|chunk| {
        if chunk == &[0; CHUNK][..chunk.len()] {
            return body.numbers(&[ZERO_CHUNK]);
        }
        body.numbers(&[STORED_CHUNK])?;
        body.numbers(chunk)
    })
}
