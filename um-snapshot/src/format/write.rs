//! From a machine to the body of a snapshot.

use core::mem::replace;

use super::numbers::{Encoder, Sink};
use super::{CHUNK, Header, STORED_CHUNK, ZERO_CHUNK, zigzag};
use crate::Errno;

/// A stopped machine, as a snapshot holds it.
pub trait Machine {
    /// Input that was read ahead and not used.
    fn input(&self) -> impl Iterator<Item = u8> + Clone;
    /// Output that could not be written.
    fn output(&self) -> &[u8];
    /// The registers.
    fn registers(&self) -> [u32; 8];
    /// The offset of the next instruction.
    fn finger(&self) -> u32;
    /// Array 0.
    fn program(&self) -> &[u32];
    /// The other active arrays, by ascending identifier.
    fn arrays(&self) -> impl Iterator<Item = (u32, &[u32])>;
    /// The abandoned identifiers in the order of reuse, or `None` if Allocation may give any.
    fn reuse_order(&self) -> Option<impl Iterator<Item = u32>>;

    /// Whether it can do nothing until it gets more input.
    fn is_waiting(&self) -> bool {
        const INPUT: u32 = 11;
        let platter = self.program().get(self.finger() as usize);
        platter.is_some_and(|platter| platter >> 28 == INPUT) && self.input().next().is_none()
    }
}

/// Gives the body to `sink`, piece by piece, and returns the header that goes before it.
#[inline(never)]
pub fn write(machine: &impl Machine, sink: Sink<'_>) -> Result<Header, Errno> {
    let mut body = Encoder::new(sink);
    body.byte_string(machine.input());
    body.byte_string(machine.output().iter().copied());
    let abandoned = || machine.reuse_order().into_iter().flatten();
    body.numbers(&machine.registers());
    body.numbers(&[
        machine.finger(),
        machine.reuse_order().is_some().into(),
        machine.program().len() as u32,
        machine.arrays().count() as u32,
        abandoned().count() as u32,
    ]);
    let mut previous = 0;
    for (id, platters) in machine.arrays() {
        body.numbers(&[id - replace(&mut previous, id) - 1, platters.len() as u32]);
    }
    previous = 0;
    for id in abandoned() {
        body.numbers(&[zigzag(id.wrapping_sub(replace(&mut previous, id)))]);
    }
    write_platters(machine.program(), &mut body);
    machine.arrays().for_each(|(_, platters)| write_platters(platters, &mut body));
    body.finish()
}

fn write_platters(platters: &[u32], body: &mut Encoder<'_>) {
    if platters.len() <= CHUNK {
        return body.numbers(platters);
    }
    for chunk in platters.chunks(CHUNK) {
        if chunk.iter().fold(0, |any, platter| any | platter) == 0 {
            body.numbers(&[ZERO_CHUNK]);
        } else {
            body.numbers(&[STORED_CHUNK]);
            body.numbers(chunk);
        }
    }
}
