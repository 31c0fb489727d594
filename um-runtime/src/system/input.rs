//! Buffered input. The buffer is in the context, where native code takes bytes from it too.

use core::cell::Cell;
use core::ops::Range;

use um_snapshot::files::Record;

use crate::abi::InputBuffer;
use crate::context::context;
use crate::system::message::say;
use crate::system::sys::{self, Descriptor, Errno, Linux, Readiness};
use crate::system::{console, output, stop};

/// What follows the input that is at hand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    Standard,
    /// The machine stops to ask its host, or the program that drives it.
    Asked,
    Ended,
}

/// Where the buffer's bytes come from, in order.
pub(crate) struct Input {
    /// What a snapshot had read ahead.
    pub(crate) restored: &'static [u8],
    /// A script, or what has been sent.
    pub(crate) queued: &'static [u8],
    pub(crate) source: Source,
    /// Whether the machine has stopped to ask for more.
    pub(crate) is_asking: bool,
    /// Whether input that no terminal has shown is copied to the output.
    pub(crate) echoes: bool,
    /// The part of the buffer that is yet to be echoed. To native code it is empty meanwhile.
    unechoed: Range<u32>,
    pub(crate) record: Option<Record<'static, Linux>>,
}

impl Input {
    pub(crate) const fn new(source: Source) -> Input {
        Input {
            restored: &[],
            queued: &[],
            source,
            is_asking: false,
            echoes: false,
            unechoed: 0..0,
            record: None,
        }
    }

    /// The next byte, or all ones from the end of input on. `None` if the machine must stop first.
    #[inline]
    pub(crate) fn read(&mut self) -> Option<u32> {
        let InputBuffer { next, end, bytes } = &context().input;
        if next.get() == end.get() {
            return self.read_slowly();
        }
        Some(bytes[next.replace(next.get() + 1) as usize].get().into())
    }

    /// What has been read ahead and not used, in order.
    pub(crate) fn unused(&self) -> impl Iterator<Item = u8> + Clone {
        let InputBuffer { next, end, bytes } = &context().input;
        let buffered = (next.get()..end.get()).chain(self.unechoed.clone());
        let buffered = buffered.map(|index| bytes[index as usize].get());
        buffered.chain(self.restored.iter().chain(self.queued).copied())
    }

    pub(crate) fn add_to_record(&mut self, bytes: &[u8]) {
        if let Some(Err(error)) = self.record.as_mut().map(|record| record.add(bytes)) {
            say(format_args!("{error}; the program goes on"));
        }
    }

    #[inline(never)]
    fn read_slowly(&mut self) -> Option<u32> {
        let InputBuffer { next, end, bytes } = &context().input;
        if let Some(index) = self.unechoed.next() {
            output::put(bytes[index as usize].get());
            return Some(bytes[index as usize].get().into());
        }
        match self.refill(bytes)? as u32 {
            0 => return Some(u32::MAX),
            count if self.echoes => self.unechoed = 0..count,
            count => _ = (next.replace(0), end.replace(count)),
        }
        self.read()
    }

    /// Returns the count, which is zero at the end of input.
    fn refill(&mut self, buffer: &[Cell<u8>]) -> Option<usize> {
        let at_hand = if self.restored.is_empty() { &mut self.queued } else { &mut self.restored };
        let count = at_hand.len().min(buffer.len());
        buffer.iter().zip(at_hand.split_off(..count)?).for_each(|(cell, &byte)| cell.set(byte));
        if count > 0 || self.source == Source::Ended {
            return Some(count);
        } else if self.source == Source::Asked {
            self.is_asking = true;
            return None;
        }
        let count = read_standard_input(buffer)?;
        if count == 0 && stop::is_saving() {
            stop::request_exit();
            return None;
        } else if count == 0 {
            self.source = Source::Ended;
        }
        self.echoes = self.echoes && Descriptor::INPUT.probe_terminal().is_err();
        if self.record.is_some() {
            for cells in buffer[..count].chunks(1024) {
                let mut piece = [0; 1024];
                piece.iter_mut().zip(cells).for_each(|(byte, cell)| *byte = cell.get());
                self.add_to_record(&piece[..cells.len()]);
            }
        }
        Some(count)
    }
}

fn read_standard_input(buffer: &[Cell<u8>]) -> Option<usize> {
    output::flush();
    let mut must_wait = stop::is_saving();
    loop {
        if must_wait {
            // A signal must not slip in between the test and the sleep.
            sys::without_signals(|usual| {
                while !stop::is_requested()
                    && !Descriptor::INPUT.wait(Readiness::Readable, Some(usual))
                {}
            });
        }
        if stop::is_requested() {
            return None;
        }
        match Descriptor::INPUT.read(buffer) {
            Ok(count) => return Some(count),
            Err(Errno::INTERRUPTED | Errno::WOULD_BLOCK) => must_wait = true,
            Err(errno) if console::is_saved_despite(Descriptor::INPUT, errno) => return None,
            Err(errno) => console::give_up("read standard input", errno),
        }
    }
}
