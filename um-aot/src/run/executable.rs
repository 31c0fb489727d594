//! The executable for an image that another program is to drive, kept in the cache.
//!
//! Forks could not share what `--run` learns after they part, so all the code is translated first.

use std::path::PathBuf;

use um_isa::Image;
use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::cache::Cache;
use super::{RunOptions, cache_key};
use crate::{Error, Options, translate};

/// What [`translate`] gives, and its warnings. It is taken from the cache in `folder` if it is there.
#[doc(hidden)]
pub fn cached_executable(
    image: &Image,
    options: Options,
    folder: Option<PathBuf>,
) -> Result<(Vec<u8>, Vec<String>), Error> {
    let training = options.training.as_deref();
    let kind = 1 + u64::from(training.is_some()) + 2 * options.mode as u64;
    let key = cache_key(image.platters(), &options, &RunOptions::default())
        ^ xxh3_128_with_seed(training.unwrap_or_default(), kind);
    let cache = folder.map(|folder| Cache::new(folder, key));
    if let Some(executable) = cache.as_ref().and_then(Cache::read) {
        return Ok((executable, Vec::new()));
    }
    let translation = translate(image, options, |_| {})?;
    let (executable, warnings) = (translation.executable()?, translation.warnings());
    if let Some(cache) = cache.filter(|_| warnings.is_empty()) {
        let _ = cache.write(&executable);
    }
    Ok((executable, warnings))
}
