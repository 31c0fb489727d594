//! `--run`: starts the program at once in this process, and translates what proves hot meanwhile.

mod build_id;
mod cache;
mod executable;
mod host;
mod learned;
pub(crate) mod memory;
mod throttle;
mod translator;
mod worker;

pub use executable::cached_executable;
pub use memory::RunAllocator;

use std::convert::Infallible;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use um_isa::{Image, debug};
use um_runtime::hosted::{Arguments, Console, Settings};
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use crate::incremental::map_tables;
use crate::{Error, Identifiers, Mode, Options};
use cache::Cache;

/// What [`run`] needs besides the [`Options`] of a translation.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// The folder in which native code is kept between runs, if any. Other files in it are left alone.
    pub cache: Option<PathBuf>,
    /// As for an executable's `--save`.
    pub save: Option<PathBuf>,
    /// As for an executable's `--resume`.
    pub resume: Option<PathBuf>,
    /// As for an executable's `--script`.
    pub script: Option<PathBuf>,
    /// As for an executable's `--echo`.
    pub echo: bool,
    /// As for an executable's `--record`.
    pub record: Option<PathBuf>,
    /// The files of the image and of the training input, which are then never saved over.
    #[doc(hidden)]
    pub inputs: [Option<PathBuf>; 2],
    /// As for an executable under `UM_STATS=1`.
    pub reports_stats: bool,
    /// For testing: hand translations over at times that this seed chooses.
    pub handover_seed: Option<u64>,
}

/// Turns this process into a run of `image`, as `exec` of its executable would: the machine gets the
/// console and the signals, and its end is the process's. Other threads may run on until then.
///
/// It returns only if the run cannot begin.
pub fn run(image: Image, options: &Options, run: RunOptions) -> Result<Infallible, Error> {
    static HAS_BEGUN: AtomicBool = AtomicBool::new(false);
    let name = |path: &Option<PathBuf>| Some(&*path.clone()?.into_os_string().into_vec().leak());
    let temporary_folder = std::env::var_os("TMPDIR").filter(|folder| !folder.is_empty());
    let arguments = Arguments {
        save: name(&run.save),
        resume: name(&run.resume),
        script: name(&run.script),
        record: name(&run.record),
        echo: run.echo,
        driven: false,
        temporary_folder: name(&temporary_folder.map(PathBuf::from)),
        inputs: run.inputs.each_ref().map(name),
    };
    let console = Console::Standard { arguments, reports_stats: run.reports_stats };
    if HAS_BEGUN.swap(true, SeqCst) {
        return Err(Error::new("this process is running a machine already"));
    }
    memory::fail_to_start_when_exhausted();
    let (image, info) = debug::detach_if_whole(image);
    let platters = Arc::new(image.into_platters());
    let settings = Settings {
        image: Box::leak(Box::new(platters.clone())),
        starts_with_positions: options.identifiers == Identifiers::Fast,
        allows_positions: options.identifiers != Identifiers::Sequential,
        backtrace: map_tables(info.as_ref()),
        tuning: options.tuning.for_runtime(),
        console,
    };
    let translates = options.mode != Mode::Interpret;
    let folder = run.cache.clone().filter(|_| translates);
    let policy = host::Policy {
        tuning: options.tuning,
        translates,
        identifiers: options.identifiers,
        cache: folder.map(|folder| Cache::new(folder, cache_key(&platters, options, &run))),
        random: run.handover_seed.map(fastrand::Rng::with_seed),
    };
    host::run(settings, platters, policy)
}

/// Names a program's entry in the cache. Whatever can change the generated code must be a part of it.
fn cache_key(platters: &[u32], options: &Options, run: &RunOptions) -> u128 {
    let mut key = Xxh3::new();
    key.update(&build_id::build_id().to_le_bytes());
    key.update(&xxh3_128(bytemuck::cast_slice(platters)).to_le_bytes());
    key.update(&[options.identifiers as u8, run.handover_seed.is_some().into()]);
    key.update(options.tuning.to_string().as_bytes());
    key.digest128()
}
