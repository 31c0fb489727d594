//! Runs the stages in order, and holds their results.

use std::sync::Arc;

use um_isa::Image;
use um_isa::debug::{self, DebugInfo};
use um_runtime::abi::MAX_TRANSLATED_LENGTH;

use crate::compile::{Compiler, Translated};
use crate::discover::{CodeMap, Coverage, discover};
use crate::emit::Conventions;
use crate::link::Linked;
use crate::rehearse::{Outcome, Rehearsal, Rehearsed, rehearse};
use crate::workers::Workers;
use crate::{CodegenOptions, Error, Mode, Numbering, Options};

/// Under `-Os`, a block is translated if the profile ran it this often.
const RUNS_FOR_SMALL_MODE: u64 = 32;
/// The most threads that translate.
const MAX_THREADS: usize = 8;
const _: () = assert!(Image::MAX_PLATTERS <= MAX_TRANSLATED_LENGTH as usize);

/// What [`translate`] is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// Running the program silently.
    Rehearsing {
        /// Instructions run so far, plus a charge for large allocations and copies.
        steps: u64,
    },
    /// Making native code for one image.
    Translating {
        /// Counting from 1.
        image: usize,
        /// How many there are.
        of: usize,
    },
    /// Putting the executable together.
    Linking,
}

/// A translated program, which can be written as an executable or looked into.
///
/// ```
/// let image = um_isa::assemble("in r1\nout r1\nhalt")?;
/// let translation = um_aot::translate(&image, um_aot::Options::default(), |_| {})?;
/// assert!(translation.summary().to_string().contains("until the first Input"));
/// assert!(translation.assembly().to_string().contains("call image0_output"));
/// assert!(translation.graph().to_string().starts_with("digraph"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Translation {
    pub(crate) options: Options,
    /// Whether `options` has a smaller mode than was asked for.
    is_reduced: bool,
    pub(crate) outcome: Outcome,
    /// Each image that the rehearsal met, whether it has native code or not.
    pub(crate) maps: Vec<Arc<CodeMap>>,
    pub(crate) images: Vec<Translated>,
    pub(crate) linked: Linked,
    pub(crate) info: Option<DebugInfo>,
}

/// Translates `image`. The same image and options always give the same result, unless it
/// has [`Translation::warnings`].
///
/// A program with more native code than an executable has room for is translated in the next
/// smaller [`Mode`]. Debugging information in the image is used, unless it is damaged.
///
/// The rehearsal is a child process. If the caller has other threads, that is a fresh start of the
/// caller's own executable, which never reaches its `main`. From a shared library that cannot be done,
/// so there is then no rehearsal, and a warning.
pub fn translate(
    image: &Image,
    options: Options,
    report: impl Fn(Progress),
) -> Result<Translation, Error> {
    let (image, info) = debug::detach_if_whole(image.clone());
    let platters = Arc::new(image.into_platters());
    let Rehearsal { images: rehearsed, outcome } =
        rehearse(&platters, &options, |steps| report(Progress::Rehearsing { steps }));
    let size: usize = rehearsed.iter().map(|image| image.profile.platters.len()).sum();
    let workers = if size < options.tuning.platters_for_threads {
        Workers::NONE
    } else {
        Workers::start(MAX_THREADS)
    };
    let modes = [Mode::Fast, Mode::Small, Mode::Interpret].into_iter();
    for mode in modes.skip_while(|&mode| mode != options.mode) {
        let (mut maps, mut images) = (Vec::new(), Vec::new());
        for (number, image) in rehearsed.iter().enumerate() {
            report(Progress::Translating { image: number + 1, of: rehearsed.len() });
            let job = ImageJob { number, image, mode, has_info: info.is_some(), workers: &workers };
            maps.push(job.translate(&mut images)?);
        }
        report(Progress::Linking);
        if let Some(linked) = Linked::new(&platters, &images, &options, info.as_ref())? {
            let (is_reduced, options) = (mode != options.mode, Options { mode, ..options });
            return Ok(Translation { options, is_reduced, outcome, maps, images, linked, info });
        }
    }
    Err(Error::new("an executable without native code has no room for it"))
}

struct ImageJob<'a> {
    number: usize,
    image: &'a Rehearsed,
    mode: Mode,
    has_info: bool,
    workers: &'a Workers,
}

impl ImageJob<'_> {
    /// Adds the image's translations, if it has any, to `images`.
    fn translate(&self, images: &mut Vec<Translated>) -> Result<Arc<CodeMap>, Error> {
        let tuning = self.image.profile.tuning;
        let hot = Coverage::RunAtLeast(RUNS_FOR_SMALL_MODE);
        let map = self.discover(match self.mode {
            Mode::Fast => Coverage::Everything,
            Mode::Small => hot,
            Mode::Interpret => Coverage::RunAtLeast(u64::MAX),
        });
        images.extend(self.compile(map.clone(), self.image.numbering)?);
        if self.image.numbering == Numbering::Positions && self.mode == Mode::Fast {
            let is_large = map.code_size > tuning.code_for_whole_spare;
            let map = if is_large { self.discover(hot) } else { map.clone() };
            images.extend(self.compile(map, Numbering::Sequential)?);
        }
        Ok(map)
    }

    fn discover(&self, coverage: Coverage) -> Arc<CodeMap> {
        Arc::new(discover(self.image.profile.clone(), coverage, Default::default(), self.workers))
    }

    fn compile(
        &self,
        map: Arc<CodeMap>,
        numbering: Numbering,
    ) -> Result<Option<Translated>, Error> {
        let codegen = CodegenOptions { numbering, counts_steps: false };
        let (conventions, is_spare) =
            (Conventions::new(&map, codegen), numbering != self.image.numbering);
        let compiler = Compiler {
            map: &map,
            conventions,
            keeps_origins: self.has_info,
            can_revise: false,
            hurries: false,
        };
        let regions = compiler.compile_all([].into_iter(), Default::default(), self.workers)?;
        let (number, switches) = (self.number, self.image.switches && !is_spare);
        Ok((!regions.is_empty()).then_some(Translated {
            number,
            map,
            conventions,
            regions,
            switches,
            is_spare,
        }))
    }
}

impl Translation {
    /// Each reason why the executable may be slower than was asked for, such as a rehearsal that
    /// could not be started. There is usually none.
    pub fn warnings(&self) -> Vec<String> {
        let setback = self.outcome.setback.as_ref().map(ToString::to_string);
        let reduced = self.is_reduced.then(|| "there is no room for all the native code".into());
        let causes = setback.into_iter().chain(reduced);
        causes.map(|cause| format!("{cause}, so the executable may be slower")).collect()
    }

    /// The static ELF file.
    pub fn executable(&self) -> Result<Vec<u8>, Error> {
        self.linked.executable(&self.images, self.info.as_ref(), &self.options)
    }
}
