//! Random loads, amendments, jumps and new translations. The model is array 0 as a vector: whatever
//! native code could see must agree with it, and an open gate must mean a region that fits it.

extern crate std;

use std::boxed::Box;
use std::cell::RefCell;
use std::rc::Rc;
use std::vec::Vec;

use fastrand::Rng;

use super::{BLANK, IMAGES, Tables, machine};
use crate::abi::{Choice, END_MARK, Host, Load, Origin, Region, Span};
use crate::abi::{Misprediction, Profiling, Translation, Workspace, address};
use crate::code::machine::Machine;
use crate::code::platters::PLATTERS;
use crate::context::context;

const SEEDS: u64 = 60;
const ACTIONS: u32 = 1500;
/// Regions rely only on platters below this. Those from here on are variables.
const CODE_END: u32 = 100;
/// A region that fits is reached within this many jumps.
const MAX_JUMPS: u32 = 1001;

/// Platter 0 says which image an array is. A platter of code is this, or else one more.
fn original(image: usize, offset: u32) -> u32 {
    if offset == 0 { image as u32 } else { 1000 * image as u32 + 2 * offset }
}

fn relied_on(region: &Region) -> impl Iterator<Item = (u32, u32)> {
    let platters = |span: &Span| (span.start..).zip(span.platters.get().iter().copied());
    region.spans.get().iter().flat_map(platters)
}

fn fits(region: &Region, program: &[u32]) -> bool {
    region.min_length as usize <= program.len()
        && relied_on(region).all(|(at, platter)| program.get(at as usize) == Some(&platter))
}

fn workspace(translation: &Translation) -> Workspace {
    let regions = translation.regions.get().len() as u32;
    Workspace::new(translation.workspace, regions, translation.entry_count)
}

/// One of the tables that native code uses.
fn table<T>(address: u32, length: usize) -> &'static mut [T] {
    // SAFETY: the runtime keeps it mapped for as long as native code could use it.
    unsafe { core::slice::from_raw_parts_mut(address as usize as *mut T, length) }
}

fn gates(translation: &Translation) -> &'static mut [bool] {
    table(workspace(translation).gates, translation.regions.get().len())
}

/// What the host has to give, and what it has been told.
#[derive(Default)]
struct HostState {
    newest: [Option<&'static Translation>; IMAGES],
    installed: [Option<&'static Translation>; IMAGES],
    current: Option<usize>,
    choices: u32,
    changed: Option<u32>,
}

struct MockHost(Rc<RefCell<HostState>>);

// SAFETY: the tables stay mapped, and no code is ever entered.
unsafe impl Host for MockHost {
    fn choose(&mut self, load: &Load) -> Option<Choice> {
        self.0.borrow_mut().choices += 1;
        let image = *load.platters.first()? as usize;
        (image < IMAGES).then_some(Choice { image, switches: false })
    }

    fn install(&mut self, image: usize) -> Option<&'static Translation> {
        let mut host_state = self.0.borrow_mut();
        host_state.installed[image] = host_state.newest[image];
        host_state.installed[image]
    }

    fn enter(&mut self, image: Option<usize>, _: u32) -> Option<&'static Profiling> {
        self.0.borrow_mut().current = image;
        None
    }

    fn mispredicted(&mut self, what: Misprediction) {
        let Misprediction::Changed(offset) = what else { panic!("no native code runs") };
        self.0.borrow_mut().changed = Some(offset);
    }
}

/// How often the cases that matter have come up.
#[derive(Debug, Default)]
struct Coverage {
    remembered_loads: u32,
    retirements: u32,
    later_versions: u32,
    retries: u32,
}

struct Trial<'a> {
    random: Rng,
    tables: Tables,
    machine: Machine,
    host_state: Rc<RefCell<HostState>>,
    coverage: &'a mut Coverage,
    /// The model: array 0, and the other arrays with their identifiers.
    program: Vec<u32>,
    arrays: Vec<(u32, Vec<u32>)>,
    /// Whether array 0 has been watched since it was loaded.
    is_watched: bool,
}

impl Trial<'_> {
    fn new(seed: u64, coverage: &mut Coverage) -> Trial<'_> {
        let (tables, host_state) = (Tables::new(), Rc::<RefCell<HostState>>::default());
        let host = Box::leak(Box::new(MockHost(host_state.clone())));
        let machine = machine(host, seed.is_multiple_of(2));
        let (random, program, arrays) = (Rng::with_seed(seed), Vec::new(), Vec::new());
        let mut trial = Trial {
            random,
            tables,
            machine,
            host_state,
            coverage,
            program,
            arrays,
            is_watched: false,
        };
        (0..IMAGES).for_each(|image| trial.translate(image));
        (0..=IMAGES).for_each(|image| trial.allocate(image));
        trial.program.clone_from(&trial.arrays[0].1);
        assert!(trial.machine.program.start(trial.program.clone().leak()).is_ok());
        trial.machine.program.begin(&mut trial.machine.arrays, Origin::Start, 0);
        trial
    }

    fn region(&mut self, image: usize, offset: u32, index: usize) -> Region {
        let (mut spans, mut start) = (Vec::new(), offset);
        while start < CODE_END && (spans.is_empty() || self.random.bool()) {
            let end = CODE_END.min(start + self.random.u32(1..6));
            let platter = |at| original(image, at) + u32::from(self.random.u8(..24) == 0);
            let platters: Vec<u32> = (start..end).map(platter).collect();
            spans.push(Span { start, platters: self.tables.store(&platters) });
            start = end + self.random.u32(1..30);
        }
        let min_length = self.random.choice([0, 0, 0, CODE_END, 140]).unwrap();
        let address = address::CODE + 1 + index as u32;
        Region { offset, address, min_length, spans: self.tables.store(&spans) }
    }

    /// Gives the host a new translation.
    fn translate(&mut self, image: usize) {
        let (mut regions, mut offset) = (Vec::new(), 0);
        let spacing = self.random.choice([6, 40]).unwrap();
        while offset < CODE_END {
            for _ in 0..self.random.choice([1, 1, 2, 3]).unwrap() {
                regions.push(self.region(image, offset, regions.len()));
            }
            offset += self.random.u32(1..spacing);
        }
        let numbering = u32::from(self.machine.arrays.sequential) * Translation::SEQUENTIAL;
        let translation = Translation {
            flags: numbering | (u32::from(self.random.bool()) * Translation::CHECKS_STORES),
            workspace: address::WORKSPACES + ((image as u32) << 16),
            entry_count: CODE_END,
            regions: self.tables.store(&regions),
            ..BLANK
        };
        self.host_state.borrow_mut().newest[image] =
            Some(&self.tables.store(&[translation]).get()[0]);
    }

    /// Some are small arrays, and some are large ones.
    fn allocate(&mut self, image: usize) {
        let length = self.random.choice([60, 110, 130, 130, 150, 150]).unwrap();
        let id = self.machine.allocate(length).ok().unwrap();
        let platters: Vec<u32> = (0..length).map(|offset| original(image, offset)).collect();
        let position = self.machine.arrays.position(id);
        self.machine.arrays.heap.array_mut(position).unwrap().copy_from_slice(&platters);
        self.arrays.push((id, platters));
    }

    fn translation(&self) -> Option<&'static Translation> {
        let host_state = self.host_state.borrow();
        host_state.installed[host_state.current?]
    }

    fn open_regions(&self) -> Vec<&'static Region> {
        let Some(translation) = self.translation() else { return Vec::new() };
        let regions = translation.regions.get().iter().zip(gates(translation));
        regions.filter(|(_, is_open)| **is_open).map(|(region, _)| region).collect()
    }

    fn load(&mut self, index: usize) {
        let choices = self.host_state.borrow().choices;
        assert!(self.machine.load_program(self.arrays[index].0, 0).is_ok());
        self.coverage.remembered_loads += u32::from(self.host_state.borrow().choices == choices);
        (self.program, self.is_watched) = (self.arrays[index].1.clone(), false);
    }

    /// A place in `platters`, often one that was changed before, and its value or its other value.
    fn amendment(random: &mut Rng, platters: &[u32]) -> (usize, u32) {
        let changed = platters.iter().rposition(|platter| platter % 2 == 1);
        let offset = changed.filter(|_| random.bool()).unwrap_or(random.usize(..platters.len()));
        (offset, platters[offset] ^ u32::from(random.u8(..4) > 0))
    }

    /// Exactly the regions that rely on a platter go when it changes.
    fn amend_program(&mut self) {
        self.watch();
        let (offset, value) = Trial::amendment(&mut self.random, &self.program);
        let before = self.open_regions();
        assert!(self.machine.program.amend(offset as u32, value).is_some());
        assert!(self.machine.program.amend(self.program.len() as u32, value).is_none());
        self.program[offset] = value;
        let expected = before.iter().filter(|region| fits(region, &self.program));
        let after = self.open_regions();
        assert!(expected.map(|region| region.address).eq(after.iter().map(|r| r.address)));
        let has_retired = after.len() < before.len();
        assert_eq!(
            self.host_state.borrow_mut().changed.take(),
            has_retired.then_some(offset as u32)
        );
        self.coverage.retirements += u32::from(has_retired);
    }

    fn amend_array(&mut self, index: usize) {
        let (id, platters) = &mut self.arrays[index];
        let (offset, value) = Trial::amendment(&mut self.random, platters);
        platters[offset] = value;
        assert!(self.machine.amend(*id, offset as u32, value).is_ok());
    }

    fn replace_array(&mut self, index: usize) {
        let (id, _) = self.arrays.swap_remove(index);
        assert!(self.machine.abandon(id).is_ok());
        let image = self.random.usize(..=IMAGES);
        self.allocate(image);
    }

    /// Native code stores to a variable, or, if it checks, to whatever is not watched.
    fn store_natively(&mut self) {
        let Some(translation) = self.translation() else { return };
        let (offset, value) = Trial::amendment(&mut self.random, &self.program);
        let is_free = offset as u32 >= CODE_END
            || (translation.has(Translation::CHECKS_STORES) && self.watched()[offset] == 0);
        if is_free {
            self.program[offset] = value;
            // SAFETY: the offset is within array 0.
            unsafe { *PLATTERS.add(offset) = value };
        }
    }

    /// If any version fits, one is reached in the end. Otherwise none is.
    fn jump(&mut self) {
        let Some(translation) = self.translation() else {
            return assert!(self.machine.program.arrive(0).is_none());
        };
        let regions = translation.regions.get();
        let finger = match self.random.u8(..8) {
            0 => self.random.u32(..) >> self.random.u32(0..32),
            _ => self.random.choice(regions).unwrap().offset,
        };
        let versions = || regions.iter().filter(|region| region.offset == finger);
        let jumps = if self.random.bool() { 1 } else { MAX_JUMPS };
        let reached = (0..jumps).find_map(|n| Some((n, self.machine.program.arrive(finger)?)));
        match reached {
            Some((earlier_jumps, entry)) => {
                let version = versions().position(|region| region.address == entry.address);
                assert!(self.open_regions().iter().any(|region| region.address == entry.address));
                self.coverage.later_versions += u32::from(version.unwrap() > 0);
                self.coverage.retries += u32::from(earlier_jumps > 0);
            }
            None => assert!(jumps == 1 || !versions().any(|region| fits(region, &self.program))),
        }
    }

    /// A direct jump meets a shut gate. If a signal handler has shut it, it opens again at once.
    fn meet_gate(&mut self) {
        let Some(translation) = self.translation() else { return };
        let index = self.random.usize(..gates(translation).len());
        let was_open = core::mem::take(&mut gates(translation)[index]);
        let region = &translation.regions.get()[index];
        assert_eq!(self.machine.program.offset_of(index as u32), region.offset);
        let entry = self.machine.program.examine(index as u32).map(|entry| entry.address);
        assert!(!was_open || entry == Some(region.address));
        let is_reached =
            |open: &&Region| (Some(open.address), open.offset) == (entry, region.offset);
        assert!(entry.is_none() || self.open_regions().iter().any(is_reached));
    }

    fn watch(&mut self) {
        self.machine.program.start_watching();
        self.is_watched = true;
    }

    fn watched(&self) -> &'static [u8] {
        table(address::WATCHED, self.program.len())
    }

    fn compare(&self) {
        let (length, translation) = (self.program.len(), self.translation());
        // SAFETY: array 0 is mapped, with the place for its mark.
        let platters = unsafe { core::slice::from_raw_parts(PLATTERS, length + 1) };
        assert_eq!(context().program_length.get() as usize, length);
        assert_eq!((&platters[..length], platters[length]), (&self.program[..], END_MARK));
        let Some(translation) = translation else { return };
        let (open, mut counts) = (self.open_regions(), std::vec![0; length]);
        for region in &open {
            assert!(fits(region, &self.program), "the region at {} is open", region.offset);
            relied_on(region).for_each(|(offset, _)| counts[offset as usize] += 1);
        }
        if self.is_watched || translation.has(Translation::CHECKS_STORES) {
            assert_eq!(self.watched(), counts);
        }
        let entries = table::<i32>(workspace(translation).entries, CODE_END as usize);
        for (offset, entry) in (0..).zip(entries).filter(|(_, entry)| **entry > 0) {
            assert!(open.iter().any(|r| (r.offset, r.address) == (offset, *entry as u32)));
        }
    }

    fn act(&mut self) {
        let (array, image) = (self.random.usize(..self.arrays.len()), self.random.usize(..IMAGES));
        match self.random.u32(..100) {
            0 => self.replace_array(array),
            1 => {
                self.translate(image);
                self.machine.program.install(image);
            }
            2..5 => self.amend_array(array),
            5..10 => self.watch(),
            10..25 => self.amend_program(),
            25..35 => self.store_natively(),
            35..45 => self.meet_gate(),
            45..65 => self.load(array),
            _ => self.jump(),
        }
    }
}

#[test]
fn native_code_sees_only_regions_that_fit_and_platters_that_are_right() {
    let mut coverage = Coverage::default();
    for seed in 0..SEEDS {
        std::println!("seed {seed}");
        let mut trial = Trial::new(seed, &mut coverage);
        for _ in 0..ACTIONS {
            trial.act();
            trial.compare();
        }
    }
    let Coverage { remembered_loads, retirements, later_versions, retries } = coverage;
    assert!(
        remembered_loads.min(retirements).min(later_versions) > 200 && retries > 20,
        "{coverage:?}"
    );
}

#[test]
fn a_translation_for_the_other_numbering_is_never_entered() {
    for seed in 0..2 {
        let mut coverage = Coverage::default();
        let mut trial = Trial::new(seed, &mut coverage);
        trial.machine.arrays.sequential ^= true;
        trial.translate(1);
        trial.machine.arrays.sequential ^= true;
        for _ in 0..10 {
            trial.load(1);
            assert!((0..CODE_END).all(|finger| trial.machine.program.arrive(finger).is_none()));
        }
    }
}
