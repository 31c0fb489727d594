//! Spreads independent pieces of work over the cores, where that pays and is possible.

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

pub(crate) struct Workers(Option<ThreadPool>);

impl Workers {
    /// The caller does all the work.
    pub(crate) const NONE: Workers = Workers(None);

    /// Where no thread can be started, the caller's own will do.
    pub(crate) fn start(max_threads: usize) -> Workers {
        let cores = std::thread::available_parallelism().map_or(1, usize::from).min(max_threads);
        let mut pool = None;
        // Signals are for the caller's thread, which may go on to run a machine.
        um_runtime::hosted::without_signals(|| {
            pool = (cores > 1).then(|| ThreadPoolBuilder::new().num_threads(cores).build().ok());
        });
        Workers(pool.flatten())
    }

    /// The results, in the order of `items`.
    pub(crate) fn map<T: Sync, U: Send>(
        &self,
        items: &[T],
        work: impl Fn(&T) -> U + Send + Sync,
    ) -> Vec<U> {
        match &self.0 {
            Some(pool) => pool.install(|| items.par_iter().map(work).collect()),
            None => items.iter().map(work).collect(),
        }
    }
}
