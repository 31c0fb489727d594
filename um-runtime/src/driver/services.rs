//! The services that native code calls.

use super::with_machine;
use crate::abi::{Ending, Request, Service, ServiceFn, Slot};
use crate::code::machine::Machine;
use crate::memory::heap::Position;
use crate::memory::zone::OutOfMemory;
use crate::system::failure::{self, Cause};
use crate::system::{output, stop};

pub(super) fn all() -> [ServiceFn; Service::ALL.len()] {
    Service::ALL.map(|service| match service {
        Service::Refill => refill,
        Service::Allocate => allocate,
        Service::Abandon => abandon,
        Service::Identify => identify,
        Service::Release => release,
        Service::Flush => flush,
    })
}

/// A small Allocation has no side exit, so without headroom its failure has no call stack.
fn or_fail<T>(finger: u32, attempt: impl Fn(&mut Machine) -> Result<T, OutOfMemory>) -> T {
    with_machine(|machine| {
        loop {
            match attempt(machine) {
                Ok(result) => return result,
                Err(OutOfMemory) if machine.arrays.headroom.release() => {
                    stop::forbid_native_code();
                    if machine.program.host.has_spare_memory() {
                        stop::request_memory();
                    }
                }
                Err(OutOfMemory) => {
                    machine.end(Ending::OutOfMemory);
                    failure::fail(finger, Cause::OutOfMemory)
                }
            }
        }
    })
}

extern "sysv64" fn refill(request: u32, finger: u32) -> u32 {
    or_fail(finger, |machine| machine.arrays.heap.refill(Request::unpack(request)));
    0
}

extern "sysv64" fn allocate(length: u32, _: u32) -> u32 {
    with_machine(|machine| {
        // Large Allocations are slow, and a run of them has no gate at which to stop.
        if stop::is_pending() {
            return 0;
        }
        // Native code takes the new identifier's slot on trust, and a far identifier has none.
        if machine.arrays.sequential && machine.arrays.identifiers.next_is_far() {
            return 0;
        }
        machine.allocate(length).unwrap_or(0)
    })
}

extern "sysv64" fn abandon(id: u32, _: u32) -> u32 {
    with_machine(|machine| machine.abandon(id).is_ok().into())
}

extern "sysv64" fn identify(position: u32, finger: u32) -> u32 {
    or_fail(finger, |Machine { arrays, .. }| {
        let length = arrays.heap.length(Position(position)).unwrap_or(0);
        arrays.issue(Slot { position, length })
    })
}

extern "sysv64" fn release(id: u32, _: u32) -> u32 {
    with_machine(|machine| machine.arrays.identifiers.release(id));
    0
}

extern "sysv64" fn flush(_: u32, _: u32) -> u32 {
    output::flush();
    0
}
