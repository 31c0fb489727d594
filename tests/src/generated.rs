//! Programs that are too long to keep as text, and the boot loader's input.

use std::fmt::{self, Write};

use clap::ValueEnum;
use um_isa::Image;

/// A kind of program that comes in any size. Each prints four bytes and halts.
///
/// ```
/// let image = um_tests::Generated::Chain.image(10);
/// assert_eq!(um_ref::run(&image, b"", 1000).output.len(), 4);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Generated {
    /// So many blocks of 16 platters, each of which allocates, branches and runs once
    Chain,
    /// So many computed jumps, each of which may lead to any other, taken 1,000 times each on average
    ScatteredJumps,
    /// Six procedures, each in an array of its own that is loaded for each of so many calls
    LoadPerCall,
    /// So many short loops in a row, all of which run 15 times
    ShortLoops,
}

impl fmt::Display for Generated {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.to_possible_value().ok_or(fmt::Error)?.get_name())
    }
}

impl Generated {
    /// The greatest size, at which offsets and counts still fit an Orthography.
    pub fn max_size(self) -> u32 {
        match self {
            Generated::Chain | Generated::ScatteredJumps => 2_000_000,
            Generated::ShortLoops => 1_000_000,
            Generated::LoadPerCall => 30_000_000,
        }
    }

    /// Panics unless `size` is from 1 to [`Generated::max_size`].
    pub fn image(self, size: u32) -> Image {
        assert!((1..=self.max_size()).contains(&size));
        match self {
            Generated::Chain => chain(size),
            Generated::ScatteredJumps => scattered_jumps(size),
            Generated::ShortLoops => short_loops(size),
            Generated::LoadPerCall => assemble(&load_per_call(size)),
        }
    }
}

/// The program in `fixtures/run/boot-loader.uma`, and the input on which it runs `image` on `input`.
///
/// ```
/// let echo = um_isa::assemble("in r1\nout r1\nhalt").unwrap();
/// let (loader, input) = um_tests::booted(&echo, b"A");
/// assert_eq!(um_ref::run(&loader, &input, 1000).output, b"A");
/// ```
pub fn booted(image: &Image, input: &[u8]) -> (Image, Vec<u8>) {
    let count = (image.platters().len() as u32).to_be_bytes();
    let loader = assemble(include_str!("../../fixtures/run/boot-loader.uma"));
    (loader, [&count, &image.to_bytes()[..], input].concat())
}

fn assemble(text: &str) -> Image {
    um_isa::assemble(text).unwrap_or_else(|error| panic!("{error}"))
}

/// Assembles each piece by itself, so that the whole is never held as text.
fn concatenate(pieces: impl Iterator<Item = String>) -> Image {
    let mut platters = Vec::new();
    for piece in pieces {
        platters.extend(assemble(&format!(".origin {}\n{piece}", platters.len())).platters());
    }
    Image::from_platters(platters).expect("the size is within bounds")
}

fn chain(blocks: u32) -> Image {
    let block = |number: u32| {
        format!(
            "const r1, {length}
             alloc r2, r1
             amend r2, r0, r3
             const r4, {factor}
             mul r3, r3, r4
             index r4, r2, r0
             abandon r2
             const r5, 0x10000
             div r4, r4, r5
             jz r4, skip
             add r3, r3, r4
             skip: add r3, r3, r1",
            length = 1 + number % 7,
            factor = 3 + 2 * (number % 1000),
        )
    };
    concatenate((0..blocks).map(block).chain(["outword r3\nhalt".into()]))
}

fn short_loops(count: u32) -> Image {
    let start = "const r1, 64\n alloc r1, r1\n const r5, 15".into();
    let short_loop = |number: u32| {
        format!(
            "const r4, {turns}
             again: const r6, {term}
             add r2, r2, r6
             index r7, r1, r4
             add r2, r2, r7
             amend r1, r4, r2
             dec r4
             jnz r4, again",
            turns = [2, 9, 20][number as usize % 3],
            term = number % 99,
        )
    };
    let end = "dec r5\n jnz r5, 3\n outword r2\n halt".into();
    concatenate([start].into_iter().chain((0..count).map(short_loop)).chain([end]))
}

/// Each site advances a linear congruential generator in r1, and jumps by its upper bits. The count in r2
/// goes down, and r3 holds the way out.
fn scattered_jumps(sites: u32) -> Image {
    const SITE_PLATTERS: u32 = 16;
    const FIRST_SITE: u32 = 64;
    let start = format!(
        "set r4, {share}
         set r2, {jumps}
         const r3, done
         nand r5, r0, r0
         jump {FIRST_SITE}
         done: outword r1
         halt
         end: .zero {FIRST_SITE} - end",
        share = (u32::MAX / sites).saturating_add(1),
        jumps = 1000 * sites,
    );
    let site = |number: u32| {
        format!(
            "const r6, 22_695_477
             mul r1, r1, r6
             const r6, {increment}
             add r1, r1, r6
             div r7, r1, r4
             const r6, {SITE_PLATTERS}
             mul r7, r7, r6
             const r6, {FIRST_SITE}
             add r7, r7, r6
             add r1, r1, r2
             add r2, r2, r5
             add r6, r3, r0
             cmov r6, r7, r2
             load r0, r6
             .zero 2",
            increment = 2 * number + 1,
        )
    };
    concatenate([start].into_iter().chain((0..sites).map(site)))
}

/// The array in r1 holds the procedures' identifiers. Each stirs r3, and counts the calls down in r5.
fn load_per_call(calls: u32) -> String {
    const PROCEDURES: u32 = 6;
    const PLATTERS: u32 = 180;
    let mut text = format!(
        "const r1, {PROCEDURES}
         alloc r1, r1
         const r5, {PROCEDURES}
         procedure: dec r5
         const r3, {PLATTERS}
         alloc r2, r3
         amend r1, r5, r2
         platter: dec r3
         const r4, {PLATTERS}
         mul r4, r4, r5
         add r4, r4, r3
         const r6, bodies
         add r4, r4, r6
         index r4, r0, r4
         amend r2, r3, r4
         jnz r3, platter
         jnz r5, procedure
         const r5, {calls}
         load r2, r0
         bodies:\n"
    );
    for number in 0..PROCEDURES {
        let stir = |round| {
            let factor = 5 + 2 * (PROCEDURES * round + number);
            format!("const r4, {factor}\nmul r3, r3, r4\nadd r3, r3, r5\n")
        };
        let _ = write!(
            text,
            ".origin 0
             {stirring}
             dec r5
             jz r5, done{number}
             const r4, {next}
             index r2, r1, r4
             load r2, r0
             done{number}: outword r3
             halt
             end{number}: .zero {PLATTERS} - end{number}\n",
            stirring = (0..8).map(stir).collect::<String>(),
            next = (number + 1) % PROCEDURES,
        );
    }
    text
}
