//! A test: a program, its input, and what to tell someone whose machine fails it.

mod rule;
mod source;

use std::cell::OnceCell;

use um_isa::Image;

pub(crate) use rule::{Rule, Rules};
pub(crate) use source::{SHORTHANDS, Source, parts};

#[derive(Clone)]
pub(crate) struct Test {
    pub(crate) name: String,
    /// The heading that it is reported under.
    pub(crate) group: &'static str,
    /// What must hold, as a sentence without its full stop.
    pub(crate) claim: String,
    pub(crate) rule: Option<Rule>,
    /// What to check if the machine fails this test, yet gets every operator right in small programs.
    pub(crate) hint: Option<&'static str>,
    pub(crate) image: Image,
    /// `None` for someone else's test, of which there is only the image.
    pub(crate) source: Option<Source>,
    pub(crate) input: Vec<u8>,
    pub(crate) launch: Launch,
    /// Earlier tests that it leans on, besides the [`Role::Foundation`] of each operator that it uses.
    pub(crate) needs: Vec<String>,
    pub(crate) role: Role,
    /// Empty until the oracle is asked.
    pub(crate) expected: OnceCell<Expected>,
}

/// What a test must do.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Expected {
    pub(crate) output: Vec<u8>,
    pub(crate) steps: u64,
    /// The line that reports the oracle's failure, unless it halts.
    pub(crate) failure: Option<String>,
}

/// How the machine's command is started.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Launch {
    Plain,
    /// Each line of input is held back until the output before it has arrived.
    Dialogue,
    /// The input never ends.
    OpenInput,
    /// With a limit on the memory that the system will give it.
    LittleMemory,
    NoImage,
    TwoImages,
    MissingImage,
}

#[derive(Clone, Debug)]
pub(crate) enum Role {
    Ordinary,
    /// Every later test that uses its operator leans on this one.
    Foundation,
    /// Its output is judged with this text of the machine's own left in. Other tests leave it out.
    Shows(OwnText),
    /// It repeats the test that it needs at a larger size, and is left out if the machine would be
    /// too slow or too large for that.
    Larger(Growth),
    /// Only `--strict` runs it, as a valid machine need not pass it.
    Strict,
    /// Only `--course` runs it. The machine must refuse to go on, with a message.
    Course,
}

/// Text that a machine adds to the output of every program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OwnText {
    /// Before the program's output, or after it.
    Banner,
    /// At Input.
    Prompt,
}

/// How a test has grown from a smaller one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Growth {
    /// The number of Allocations in the smaller test, and in this one.
    pub(crate) counts: [u32; 2],
    /// How many times as long it may take on a valid machine.
    pub(crate) slowdown: u32,
    /// The same test for any count.
    pub(crate) resized: fn(u32) -> Test,
}

impl Test {
    /// A test of the image alone.
    pub(crate) fn of_image(name: &str, group: &'static str, claim: &str, image: Image) -> Test {
        Test {
            name: name.to_owned(),
            group,
            claim: claim.to_owned(),
            rule: None,
            hint: None,
            image,
            source: None,
            input: Vec::new(),
            launch: Launch::Plain,
            needs: Vec::new(),
            role: Role::Ordinary,
            expected: OnceCell::new(),
        }
    }

    /// A test of the suite. [`Source`] describes the language of `program`.
    pub(crate) fn new(name: &str, rule: Rule, claim: &str, program: &str) -> Test {
        let (source, image) = Source::assemble(program);
        Test { rule: Some(rule), source: Some(source), ..Test::of_image(name, "", claim, image) }
    }

    /// A program that is run to learn something about the machine, and is never reported.
    pub(crate) fn unnamed(program: &str) -> Test {
        Test::of_image("", "", "", Source::assemble(program).1)
    }

    pub(crate) fn hint(self, hint: &'static str) -> Test {
        Test { hint: Some(hint), ..self }
    }

    pub(crate) fn input(self, input: impl Into<Vec<u8>>) -> Test {
        Test { input: input.into(), ..self }
    }

    pub(crate) fn launch(self, launch: Launch) -> Test {
        Test { launch, ..self }
    }

    pub(crate) fn needs(mut self, earlier: &str) -> Test {
        self.needs.push(earlier.to_owned());
        self
    }

    pub(crate) fn role(self, role: Role) -> Test {
        Test { role, ..self }
    }

    /// Spares the oracle a program whose result is known.
    pub(crate) fn printing(self, output: impl Into<Vec<u8>>, steps: u64) -> Test {
        Test { expected: Expected { output: output.into(), steps, failure: None }.into(), ..self }
    }
}
