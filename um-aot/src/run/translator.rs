//! Translates beside the running program, on a thread of its own if there is a core for one.

use std::cell::{RefCell, RefMut};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use um_runtime::hosted;

use super::learned::{Learned, LearnedImage};
use super::memory;
use super::worker::{Delays, Worker};
use crate::incremental::{Code, Module, Round};
use crate::profile::{Profile, Sample};

/// Hasty code is improved once there has been nothing else to translate for this many milliseconds.
const CALM_MILLISECONDS: u64 = 20;
/// The cache is written once there has been nothing to translate for this many milliseconds, since
/// a signal may end the run at any time.
const QUIET_MILLISECONDS: u64 = 250;
/// The longest wait at the end of a run for the thread to finish writing.
const MAX_WAIT_FOR_SAVING: Duration = Duration::from_millis(500);
/// The longest wait for it to free its memory, which the machine needs.
const MAX_WAIT_FOR_MEMORY: Duration = Duration::from_secs(10);
/// The machine's own thread writes the cache only with this much room, which any entry fits in.
const BYTES_FOR_SAVING: usize = 256 << 20;

pub(super) struct Job {
    pub(super) image: usize,
    pub(super) profile: Profile,
    pub(super) samples: Vec<Sample>,
    pub(super) earlier: Option<Arc<LearnedImage>>,
    pub(super) round: Round,
}

pub(super) struct Done {
    pub(super) image: usize,
    /// `None` if there was nothing new.
    pub(super) result: Option<(Arc<LearnedImage>, Option<Module>)>,
}

impl Job {
    fn work(self) -> Done {
        let (profile, earlier) =
            (self.profile.sorted(), self.earlier.as_ref().map(|known| &known.code));
        let code = Code::update(earlier, profile.clone(), self.round);
        let result = code.map(|code| {
            let module = code.load();
            (
                Arc::new(LearnedImage::new(
                    profile,
                    self.round.codegen.numbering,
                    self.samples,
                    code,
                )),
                module,
            )
        });
        Done { image: self.image, result }
    }
}

pub(super) struct Translator {
    learned: RefCell<Learned>,
    worker: Worker<Done>,
    /// Whether the worker has a thread, once one has been asked for.
    has_thread: Option<bool>,
    is_busy: bool,
}

impl Translator {
    pub(super) fn new(learned: Learned) -> Translator {
        let worker = Worker::new(memory::is_translator_stalled);
        Translator { learned: learned.into(), worker, has_thread: None, is_busy: false }
    }

    pub(super) fn learned(&self) -> RefMut<'_, Learned> {
        self.learned.borrow_mut()
    }

    pub(super) fn is_busy(&self) -> bool {
        self.is_busy
    }

    /// Whether the thread has had nothing to do for a while.
    pub(super) fn is_calm(&self) -> bool {
        self.worker.is_calm()
    }

    /// Starts the thread if that has not been tried, and says whether there is one.
    pub(super) fn start(&mut self) -> bool {
        *self.has_thread.get_or_insert_with(|| {
            let [calm, chore] = [CALM_MILLISECONDS, QUIET_MILLISECONDS].map(Duration::from_millis);
            // With one core, a thread only takes turns with the interpreter. But it can wait for memory.
            let is_limited = hosted::are_mappings_limited();
            is_limited.then(memory::share_one_heap);
            (is_limited || thread::available_parallelism().is_ok_and(|cores| cores.get() > 1))
                && self.worker.start(Delays { calm, chore })
        })
    }

    /// Without a thread, this does the job at once.
    pub(super) fn submit(&mut self, job: Job) {
        self.is_busy = true;
        self.worker.submit(Box::new(|| job.work()));
    }

    /// The result of the job, if it comes within `timeout`.
    pub(super) fn collect(&mut self, timeout: Duration) -> Option<Done> {
        let done = self.is_busy.then(|| self.worker.collect(timeout))??;
        self.is_busy = false;
        let learned = self.learned.get_mut();
        done.result.iter().for_each(|(image, _)| learned.update(done.image, image.clone()));
        if let Some((cache, entry)) = learned.take_news() {
            self.worker.set_chore(Box::new(move || _ = cache.write(&entry)));
        }
        Some(done)
    }

    /// Writes the cache, at the end of the run.
    pub(super) fn save(&self) {
        let chore = self.worker.take_chore(MAX_WAIT_FOR_SAVING);
        chore.filter(|_| memory::has_room(BYTES_FOR_SAVING)).into_iter().for_each(|write| write());
    }

    /// Frees all that it can. No job may follow.
    pub(super) fn dismiss(&mut self) {
        (*self.learned.get_mut(), self.is_busy) = (Learned::open(None), false);
        memory::release();
        self.worker.dismiss(MAX_WAIT_FOR_MEMORY);
        memory::release();
    }
}
