//! Random programs that end, and a way to shrink them. `um-test` and the workspace's own fuzzer
//! share this module. It is no part of the crate's stable interface.
//!
//! `generate` writes a `listing`, and `audit` runs it on the oracle. A [`Sample`] holds all that.

mod audit;
mod generate;
mod listing;
mod shrink;

use fastrand::Rng;
use um_isa::Image;

pub use audit::Audit;
pub use generate::Shape;
use listing::Listing;

/// A program that ends, with its input and what the oracle makes of it.
#[derive(Clone, Debug)]
pub struct Sample {
    listing: Listing,
    /// The most steps that the oracle may take, on this or a shrunk program.
    max_steps: u64,
    /// The program.
    pub image: Image,
    /// Its standard input.
    pub input: Vec<u8>,
    /// What the oracle does.
    pub audit: Audit,
}

impl Sample {
    /// A program that runs for very roughly `budget` steps.
    pub fn generate(random: &mut Rng, shape: Shape, budget: u32) -> Sample {
        loop {
            let listing = generate::generate(random.fork(), shape, budget);
            let image = um_isa::assemble(&listing.text()).expect("generated text assembles");
            let (input, max_steps) = (random_input(random), shape.max_steps());
            if let Some(audit) = audit::audit(&image, &input, max_steps) {
                return Sample { listing, max_steps, image, input, audit };
            }
        }
    }

    /// The same input with another program, unless that does not assemble or does not end.
    pub fn with_text(&self, text: &str) -> Option<Sample> {
        let lines = text.lines().map(str::to_owned).collect();
        self.with(Listing { lines, statements: Vec::new() })
    }

    /// The program as assembly text.
    pub fn text(&self) -> String {
        self.listing.text()
    }

    /// What the oracle does on other input, unless that takes too much time or memory.
    pub fn audit_on(&self, input: &[u8]) -> Option<Audit> {
        audit::audit(&self.image, input, self.max_steps)
    }

    /// An edit often makes a loop endless, so the oracle gets little more time than this sample took.
    fn with(&self, listing: Listing) -> Option<Sample> {
        let image = um_isa::assemble(&listing.text()).ok()?;
        let audit =
            audit::audit(&image, &self.input, self.max_steps.min(2 * self.audit.steps + 1000))?;
        Some(Sample { listing, max_steps: self.max_steps, image, input: self.input.clone(), audit })
    }
}

/// A few bytes or many, a quarter of them zero.
pub fn random_input(random: &mut Rng) -> Vec<u8> {
    let length = if random.bool() { random.usize(0..6) } else { random.usize(0..200) };
    (0..length).map(|_| if random.u32(0..4) == 0 { 0 } else { random.u8(..) }).collect()
}
