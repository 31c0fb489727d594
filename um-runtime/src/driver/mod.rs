//! The driver: start-up, and the loop that alternates between native code and the interpreter.
#![allow(unsafe_code)]

mod executable;
#[cfg(not(freestanding))]
pub mod hosted;
mod queue;
#[forbid(unsafe_code)]
mod server;
#[forbid(unsafe_code)]
mod services;

pub(crate) use executable::start;

use core::mem::MaybeUninit;

use um_snapshot::files::Lineage;

use crate::abi::{
    Choice, Context, Enter, Host, Leave, Misprediction, Origin, Tuning, address, backtrace,
};
use crate::code::activation::NativeEntry;
use crate::code::interpreter::Paused;
use crate::code::machine::Machine;
use crate::code::program::{Image, Program};
use crate::context::context;
use crate::memory::arrays::Arrays;
use crate::memory::zone::OutOfMemory;
use crate::snapshot::{Saver, Snapshot, warn_if_unsaved_at_exit};
use crate::system::arguments::Arguments;
use crate::system::failure::{self, Cause};
use crate::system::input::{Input, Source};
use crate::system::{link, stop, sys};
use server::Server;

/// Bytes of stack below the context, for services and signal handlers.
const NATIVE_STACK: u64 = 256 << 10;

static mut MACHINE: MaybeUninit<Machine> = MaybeUninit::uninit();
static mut IMAGES: [MaybeUninit<Image>; Choice::MAX_IMAGES] =
    [const { MaybeUninit::uninit() }; Choice::MAX_IMAGES];

/// Lends out the one machine. No loan spans a call into native code, and signal handlers take none.
#[inline(always)]
fn with_machine<T>(work: impl FnOnce(&mut Machine) -> T) -> T {
    // SAFETY: `Setup::prepare` has initialised it, one thread uses it, and loans do not nest.
    work(unsafe { &mut *(&raw mut MACHINE).cast::<Machine>() })
}

/// What a machine is made from.
struct Setup {
    host: &'static mut dyn Host,
    /// How many images the host may tell apart.
    image_count: usize,
    image: &'static [u32],
    backtrace: backtrace::Tables,
    starts_with_positions: bool,
    allows_positions: bool,
    arguments: Arguments,
}

/// A machine that is ready to go on from `finger`.
struct Ready {
    finger: u32,
    lineage: Lineage,
    saver: Option<Saver>,
    server: Option<Server>,
}

/// Maps a context of zeros, and native code's stack. This must come before any use of [`context`].
///
/// # Safety
///
/// Nothing may hold a reference to an earlier context.
pub(crate) unsafe fn map_context(tuning: &Tuning) {
    let bottom = u64::from(address::CONTEXT) - NATIVE_STACK;
    let context = address::CONTEXT as usize as *mut Context;
    // SAFETY: the range is set aside for this, and nothing refers to it yet.
    unsafe {
        if sys::map(bottom, NATIVE_STACK + size_of::<Context>() as u64).is_err() {
            failure::fail_to_start();
        }
        (&raw mut (*context).tuning).copy_from_nonoverlapping(tuning, 1);
    }
}

fn or_fail<T, E>(result: Result<T, E>) -> T {
    result.unwrap_or_else(|_| failure::fail(0, Cause::OutOfMemory))
}

impl Setup {
    /// Makes the machine. `install_signals` is called once the files have been found fit.
    ///
    /// # Safety
    ///
    /// This must be called once, after [`map_context`].
    unsafe fn prepare(self, install_signals: fn() -> Result<(), sys::Errno>) -> Ready {
        let is_driven = self.arguments.driven;
        is_driven.then(link::open);
        let saver = Saver::prepare(&self.arguments);
        let snapshot = self.arguments.resume.map(Snapshot::open);
        let has_positions = match &snapshot {
            Some(snapshot) => self.allows_positions && snapshot.suits_heap_positions(),
            None => self.starts_with_positions,
        };
        stop::set_saving(saver.is_some());
        or_fail(install_signals());
        // SAFETY: nothing else uses either static yet.
        unsafe {
            let first = (&raw mut IMAGES).cast::<Image>();
            let count = self.image_count.min(Choice::MAX_IMAGES);
            (0..count).for_each(|index| first.add(index).write(Image::UNUSED));
            let machine = Machine {
                program: Program::new(self.host, core::slice::from_raw_parts_mut(first, count)),
                arrays: or_fail::<_, OutOfMemory>(Arrays::new(!has_positions)),
                input: Input::new(if is_driven { Source::Asked } else { Source::Standard }),
                image: self.image,
                backtrace: self.backtrace,
            };
            (&raw mut MACHINE).write(MaybeUninit::new(machine));
        }
        context().services.set(services::all().map(Some));
        context().allowance.set(1);
        let mut lineage = Lineage::default();
        let finger = with_machine(|machine| {
            let (origin, finger) = match snapshot {
                Some(snapshot) => {
                    let (finger, ancestor) = snapshot.restore(machine);
                    lineage.add(ancestor);
                    (Origin::Snapshot, finger)
                }
                None => (Origin::Start, or_fail(machine.program.start(self.image).map(|()| 0))),
            };
            queue::open_transcript(&self.arguments, &mut machine.input);
            machine.program.begin(&mut machine.arrays, origin, finger);
            if !self.backtrace.calls.get().is_empty() || machine.program.host.has_spare_memory() {
                machine.arrays.headroom.hold();
            }
            finger
        });
        warn_if_unsaved_at_exit(&self.arguments);
        Ready { finger, lineage, saver, server: is_driven.then(Server::new) }
    }
}

impl Ready {
    fn run(mut self) -> ! {
        let mut leave = Leave::Jump(self.finger);
        loop {
            let entry = with_machine(|machine| self.advance(machine, leave));
            let native_code = || {
                // SAFETY: `um-aot` put a function of this type there. The address is that of a region
                // of the same translation, and every region tests its gate and its constants first.
                unsafe {
                    core::mem::transmute::<usize, Enter>(entry.function() as usize)(entry.address)
                }
            };
            let (gates, gate_count) = entry.gates();
            // SAFETY: these are the gates of that translation.
            leave = Leave::unpack(unsafe { stop::interruptibly(gates, gate_count, native_code) });
        }
    }

    /// Does what native code has left undone, until there is native code to go on with.
    #[inline(always)]
    fn advance(&mut self, machine: &mut Machine, mut leave: Leave) -> NativeEntry {
        loop {
            let (finger, entry) = match leave {
                Leave::Load { site, source, finger } => {
                    let [id, target] = [source, finger].map(|at| context().registers[at].get());
                    let next = match id {
                        0 => Some(target).filter(|&target| target < machine.program.length()),
                        _ => machine.load_program(id, target).ok(),
                    };
                    leave = next.map_or(Leave::Interpret(site), Leave::Jump);
                    continue;
                }
                Leave::Gate(index) if machine.needs_driver() => {
                    leave = Leave::Jump(machine.program.offset_of(index));
                    continue;
                }
                Leave::Jump(finger) if machine.needs_driver() => {
                    self.attend(machine, finger);
                    let entry = machine.program.arrive(finger);
                    (finger, entry.filter(|_| !stop::is_native_code_forbidden()))
                }
                Leave::Gate(index) => {
                    (machine.program.offset_of(index), machine.program.examine(index))
                }
                Leave::Jump(finger) => (finger, machine.program.arrive(finger)),
                Leave::Miss(finger) => {
                    machine.program.note_misprediction(Misprediction::Missed(finger));
                    leave = Leave::Jump(finger);
                    continue;
                }
                Leave::Refused(finger) => {
                    machine.program.note_misprediction(Misprediction::Refused(finger));
                    (finger, None)
                }
                Leave::Interpret(finger) => {
                    machine.program.note_interpreted(finger);
                    (finger, None)
                }
            };
            match entry.map_or_else(|| machine.interpret(finger), Ok) {
                Ok(entry) => return entry,
                Err(Paused(finger)) => {
                    self.attend(machine, finger);
                    leave = Leave::Jump(finger);
                }
            }
        }
    }

    /// Does whatever the machine has stopped for.
    #[cold]
    #[inline(never)]
    fn attend(&mut self, machine: &mut Machine, finger: u32) {
        if let Some(saver) = self.saver.as_ref().filter(|_| stop::is_requested()) {
            saver.save(machine, finger, &mut self.lineage);
        } else if let Some(server) = &mut self.server
            && (stop::is_requested() || machine.input.is_asking)
        {
            server.serve(machine, finger, &mut self.lineage);
        }
        if cfg!(freestanding) {
            return;
        }
        if stop::take_memory_request() {
            machine.program.forget_images(finger);
            machine.arrays.headroom.release();
            machine.program.host.give_up_memory();
        }
        if core::mem::take(&mut machine.input.is_asking) {
            machine.input.queued = machine.program.host.script();
            if machine.input.queued.is_empty() {
                machine.input.source = Source::Ended;
            }
        }
        stop::acknowledge_host();
        let mut allowance = context().allowance.get();
        while let Some(image) = machine.program.host.consult(&mut allowance) {
            machine.program.install(image);
        }
        context().allowance.set(allowance);
    }
}
