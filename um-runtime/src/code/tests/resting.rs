//! What a host hears of loads while its profile rests.

use core::cell::RefCell;
use core::sync::atomic::AtomicU8;

use super::std::boxed::Box;
use super::std::vec::Vec;
use super::{Tables, machine};
use crate::abi::{Choice, Host, Load, Profiling, Report, Translation};

const LENGTH: usize = 4;

#[derive(Debug, PartialEq)]
enum Heard {
    Entered(Option<usize>, u32),
    Ran,
}

/// An array's first platter is the number of its image.
struct Listener(&'static RefCell<Vec<Heard>>, &'static Profiling);

// SAFETY: it has no translations, and its notes are as long as each image.
unsafe impl Host for Listener {
    fn choose(&mut self, load: &Load) -> Option<Choice> {
        Some(Choice { image: load.platters[0] as usize, switches: false })
    }

    fn install(&mut self, _: usize) -> Option<&'static Translation> {
        None
    }

    fn enter(&mut self, image: Option<usize>, finger: u32) -> Option<&'static Profiling> {
        self.0.borrow_mut().push(Heard::Entered(image, finger));
        Some(self.1)
    }

    fn ran(&mut self, _: &Report) -> bool {
        self.0.borrow_mut().push(Heard::Ran);
        false
    }
}

#[test]
fn the_host_hears_only_of_the_last_load_and_before_the_next_run() {
    let _addresses = Tables::new();
    let heard = &*Box::leak(Box::default());
    let notes = Box::leak(Box::new([const { AtomicU8::new(0) }; LENGTH]));
    let profiling =
        &*Box::leak(Box::new(Profiling { notes, countdowns: Box::leak(Box::default()) }));
    let mut machine = machine(Box::leak(Box::new(Listener(heard, profiling))), true);
    let arrays = [0, 1].map(|image| {
        let id = machine.allocate(LENGTH as u32).ok().unwrap();
        assert!(machine.amend(id, 0, image).is_ok() && machine.load_program(id, 0).is_ok());
        id
    });
    assert_eq!(heard.take(), [Heard::Entered(Some(0), 0), Heard::Entered(Some(1), 0)]);

    profiling.countdowns.rest.set(1);
    assert!(
        machine.load_program(arrays[1], 2).is_ok() && machine.load_program(arrays[0], 3).is_ok()
    );
    machine.program.note_run(3, 3, Some(0));
    assert_eq!(heard.take(), []);
    machine.program.note_run(0, 3, Some(0));
    assert_eq!(heard.take(), [Heard::Entered(Some(0), 3), Heard::Ran]);
}
