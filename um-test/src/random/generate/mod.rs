//! Random programs, shaped to invite each of the optimiser's assumptions and then to break it.
//!
//! A program runs a random body for a few rounds, printing its state and reading a byte into the
//! cell `last_input` after each. A rehearsal thus sees one round, and later rounds go other ways.
//! Many statements have a *trigger*: they act normally, often hundreds of times, and then
//! differently.
//!
//! Between statements, these hold:
//! - The three temporaries and the data registers hold numbers, never identifiers.
//! - Each pointer register holds 0 or an active array of at least `window` platters.
//! - Each slot, a cell of array 0, holds an active array of at least its least length.
//!
//! They keep most programs running to the end, and blind to the values of identifiers. Nothing
//! relies on that: the audit drops a program that runs too long, and notes one that sees them.
//!
//! `overlays`, `identifiers`, `interpreters` and `frames` write whole programs of other shapes.

/// Appends instructions, which may get junk in their unused bits.
macro_rules! emit {
    ($generator:expr, $($instruction:literal),+ $(,)?) => {{
        $($generator.instruction(format!($instruction));)+
    }};
}

mod arithmetic;
mod control;
mod copies;
mod faults;
mod frames;
mod hazards;
mod heaps;
mod identifiers;
mod idioms;
mod interpreters;
mod loading;
mod loops;
mod memory;
mod outline;
mod overlays;
mod patches;
mod rewriting;
mod signs;
mod sweeps;

use std::iter::repeat_n;

use fastrand::Rng;
use um_isa::Reg;

use super::listing::Listing;

/// Data cells, which are the first platters of array 0 and as many again at `cells`.
const CELLS: u32 = 8;
/// How deep statements nest.
const MAX_DEPTH: u32 = 4;

/// A kind of statement, and how often to choose it.
type Statement = (u32, fn(&mut Generator));

/// Statements that hold no others.
const SIMPLE: &[&[Statement]] = &[arithmetic::STATEMENTS, memory::STATEMENTS];

/// What a program is made for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// A random body, run for a few rounds.
    Rounds,
    /// The same, with arrays that lie far apart in a large heap.
    SparseHeap,
    /// Procedures that are loaded for every call.
    Overlays,
    /// An interpreter of bytecode.
    Interpreter,
    /// The output of a plain compiler, with its variables on a stack.
    Frames,
    /// `--ids auto` must be exact for it, even if it depends on its identifiers.
    Identifiers,
}

impl Shape {
    /// A program that takes more steps than this is dropped.
    pub(super) fn max_steps(self) -> u64 {
        if self == Shape::SparseHeap { 4_000_000 } else { 600_000 }
    }
}

/// The program runs for very roughly `budget` instructions.
pub(super) fn generate(random: Rng, shape: Shape, budget: u32) -> Listing {
    let mut generator = Generator::new(random, shape, budget);
    match shape {
        Shape::Rounds | Shape::SparseHeap => generator.program(),
        Shape::Interpreter => generator.interpreter_program(),
        Shape::Frames => generator.frame_program(),
        Shape::Overlays => generator.overlay_program(),
        Shape::Identifiers => generator.identifier_program(),
    }
    generator.listing
}

/// What the register without a fixed role does in one program.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Extra {
    Data,
    Constant,
    Pointer,
    Counter,
    StackPointer,
}

/// How one program names array 0.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ZeroStyle {
    /// By a register that always holds zero.
    Register,
    /// By a register that at times names a copy of array 0 instead.
    Wandering,
    /// By that register or by a fresh constant.
    Mixed,
    /// By fresh constants. The register holds zero until something changes it.
    Fresh,
}

struct Generator {
    random: Rng,
    listing: Listing,
    labels: u32,
    shape: Shape,

    temporaries: [Reg; 3],
    data: Vec<Reg>,
    pointers: Vec<Reg>,
    zero: Reg,
    zero_style: ZeroStyle,
    extra: (Reg, Extra),
    counter_in_use: bool,

    /// The kinds of statement in this program. Leaving many out makes the rest meet more often.
    menu: Vec<Statement>,
    loads: bool,
    /// Whether statements may aim to make the machine fail.
    faults: bool,
    junk_percent: u32,
    window: u32,
    /// The least length of each slot's array.
    slots: Vec<u32>,
    routines: Vec<control::Routine>,
    /// How many instructions may be rewritten from afar, and how many of those are placed.
    sites: u32,
    sites_placed: u32,
    /// Lines for the cells that steer the program, which must survive a load of an old copy.
    control_cells: Vec<String>,
    /// Lines for jump tables, replacement instructions and overlays.
    tables: Vec<String>,

    depth: u32,
    /// Roughly how often the current line will run.
    weight: u32,
    /// Roughly how many instructions the lines so far will take, and how many they may.
    cost: u32,
    budget: u32,
}

impl Generator {
    fn new(mut random: Rng, shape: Shape, budget: u32) -> Generator {
        let mut registers = Reg::ALL;
        random.shuffle(&mut registers);
        let [t, u, v, a, b, pointer, zero, extra] = registers;
        let mut generator = Generator {
            random,
            listing: Listing::default(),
            labels: 0,
            shape,
            temporaries: [t, u, v],
            data: vec![a, b],
            pointers: vec![pointer],
            zero,
            zero_style: ZeroStyle::Register,
            extra: (extra, Extra::Data),
            counter_in_use: false,
            menu: Vec::new(),
            loads: false,
            faults: false,
            junk_percent: 0,
            window: 1,
            slots: Vec::new(),
            routines: Vec::new(),
            sites: 0,
            sites_placed: 0,
            control_cells: Vec::new(),
            tables: Vec::new(),
            depth: 0,
            weight: 1,
            cost: 0,
            budget,
        };
        generator.choose_style();
        generator.choose_menu();
        generator
    }

    fn choose_style(&mut self) {
        use {Extra::*, ZeroStyle::*};
        self.zero_style =
            self.pick(&[Register, Register, Register, Register, Wandering, Mixed, Fresh, Fresh]);
        self.extra.1 = self.pick(&[Data, Constant, Pointer, Counter, StackPointer]);
        match self.extra {
            (register, Data) => self.data.push(register),
            (register, Pointer) => self.pointers.push(register),
            _ => {}
        }
        self.junk_percent = self.pick(&[0, 0, 10, 100]);
        self.window = self.pick(&[1, 2, 4, 8]);
        let slots = self.pick(&[1, 1, 2, 2, 3, 3, 8]);
        self.slots = (0..slots).map(|_| self.size().max(self.window)).collect();
    }

    fn choose_menu(&mut self) {
        let mut groups = vec![arithmetic::STATEMENTS];
        // One store that could go anywhere keeps most of the optimiser away from a loop.
        let is_tidy = self.chance(35);
        let usual = [memory::STATEMENTS, control::STATEMENTS];
        groups.extend(usual.into_iter().filter(|_| !is_tidy || self.chance(30)));
        if is_tidy || self.chance(50) {
            groups.extend([loops::STATEMENTS, sweeps::STATEMENTS]);
        }
        if self.chance(35) {
            groups.push(copies::STATEMENTS);
        }
        if self.chance(if is_tidy { 15 } else { 45 }) {
            self.sites = self.random.u32(1..5);
            groups.push(rewriting::STATEMENTS);
        }
        if self.chance(20) {
            groups.push(patches::STATEMENTS);
        }
        self.loads = self.chance(20) || self.zero_style == ZeroStyle::Wandering;
        if self.loads {
            groups.push(loading::STATEMENTS);
        }
        self.faults = self.chance(45);
        if self.faults {
            groups.push(faults::STATEMENTS);
        }
        if self.chance(30) {
            groups.push(hazards::STATEMENTS);
        }
        if self.chance(8) {
            groups.push(memory::OBSERVING_STATEMENTS);
        }
        for &(frequency, statement) in groups.concat().iter() {
            let emphasis = self.pick(&[0, 1, 1, 1, 4]);
            self.menu.push((frequency * emphasis, statement));
        }
        if self.shape == Shape::SparseHeap {
            self.menu.extend(heaps::STATEMENTS);
        }
        self.menu.extend([(12, Generator::observe as fn(&mut _)), (8, Generator::counted_loop)]);
    }

    /// Up to `most` random statements.
    fn block(&mut self, most: u32) {
        self.depth += 1;
        let menu = if self.depth > MAX_DEPTH { SIMPLE.concat() } else { self.menu.clone() };
        for _ in 0..self.random.u32(1..=(most >> (self.depth / 3)).max(1)) {
            let ticket = self.random.u32(0..menu.iter().map(|(frequency, _)| frequency).sum());
            let mut tickets =
                menu.iter().flat_map(|&(frequency, write)| repeat_n(write, frequency as usize));
            self.statement(tickets.nth(ticket as usize).expect("the ticket is below the total"));
        }
        self.depth -= 1;
    }

    /// Records what `write` appends as a unit for shrinking. The temporaries swap roles meanwhile.
    fn statement(&mut self, write: impl FnOnce(&mut Generator)) {
        let (start, temporaries) = (self.listing.lines.len(), self.temporaries);
        self.random.shuffle(&mut self.temporaries);
        write(self);
        self.temporaries = temporaries;
        self.listing.statements.push(start..self.listing.lines.len());
    }

    /// Whether there is time to run `instructions` more at this place.
    fn can_afford(&self, instructions: u32) -> bool {
        self.cost.saturating_add(self.weight.saturating_mul(instructions)) < self.budget
    }

    fn instruction(&mut self, text: String) {
        self.cost = self.cost.saturating_add(self.weight);
        let unused_bits = match text.split(' ').next() {
            _ if !self.chance(self.junk_percent) => 0,
            Some("const") => 0,
            Some("halt") => 0x0fff_ffff,
            Some("abandon" | "out" | "in") => 0x0fff_fff8,
            Some("alloc" | "load") => 0x0fff_ffc0,
            _ => 0x0fff_fe00,
        };
        match self.random.u32(..) & unused_bits {
            0 => self.line(text),
            junk => self.line(format!(".word {{{text}}} + {junk:#x}")),
        }
    }

    fn line(&mut self, text: impl Into<String>) {
        self.listing.lines.push(text.into());
    }

    fn label(&mut self, purpose: &str) -> String {
        self.labels += 1;
        format!("{purpose}{}", self.labels)
    }

    fn place(&mut self, label: &str) {
        self.line(format!("{label}:"));
    }

    fn control_cell(&mut self, purpose: &str, value: u32) -> String {
        let label = self.label(purpose);
        self.control_cells.extend([format!("{label}:"), format!(".word {value}")]);
        label
    }

    fn chance(&mut self, percent: u32) -> bool {
        self.random.u32(0..100) < percent
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }
}
