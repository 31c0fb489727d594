//! Translates beside the running program, on a thread of its own if there is a core for one.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use um_runtime::hosted;

use super::learned::{Learned, LearnedImage};
use super::memory;
use crate::incremental::{Code, Module, Round};
use crate::profile::{Profile, Sample};
use crate::tuning::Tuning;

/// The longest wait at the end of a run for the thread to finish writing.
const MAX_WAIT_FOR_SAVING: Duration = Duration::from_millis(500);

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

struct Shared {
    tuning: &'static Tuning,
    learned: Mutex<Learned>,
    /// Held while the cache is being written.
    saving: Mutex<()>,
    /// Whether the thread has had nothing to do for a while.
    is_calm: AtomicBool,
}

impl Shared {
    fn learned(&self) -> MutexGuard<'_, Learned> {
        self.learned.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn work(&self, job: Job) -> Done {
        let (profile, earlier) =
            (job.profile.sorted(), job.earlier.as_ref().map(|known| &known.code));
        let code = Code::update(earlier, profile.clone(), job.round);
        let result = code.map(|code| {
            let module = code.load();
            (
                Arc::new(LearnedImage::new(
                    profile,
                    job.round.codegen.numbering,
                    job.samples,
                    code,
                )),
                module,
            )
        });
        Done { image: job.image, result }
    }

    fn save(&self, _turn: MutexGuard<()>) {
        let news = self.learned().take_news();
        if let Some((cache, entry)) = news {
            let _ = cache.write(&entry);
        }
    }

    /// While it waits, it first has the host look for code to improve, and later writes the cache.
    fn next_job(&self, jobs: &Receiver<Job>) -> Option<Job> {
        let within = |milliseconds| jobs.recv_timeout(Duration::from_millis(milliseconds)).ok();
        within(self.tuning.calm_milliseconds)
            .or_else(|| {
                self.is_calm.store(true, SeqCst);
                hosted::wake();
                within(self.tuning.quiet_milliseconds)
            })
            .or_else(|| {
                self.save(self.saving.lock().ok()?);
                jobs.recv().ok()
            })
    }

    fn serve(&self, jobs: &Receiver<Job>, results: &Sender<Done>) -> Option<()> {
        memory::stall_when_exhausted();
        loop {
            let job = self.next_job(jobs)?;
            results.send(self.work(job)).ok()?;
            hosted::wake();
        }
    }
}

pub(super) struct Translator {
    shared: Arc<Shared>,
    /// The way to the thread, once one has been asked for.
    jobs: Option<Option<Sender<Job>>>,
    results: (Sender<Done>, Receiver<Done>),
    is_busy: bool,
}

impl Translator {
    pub(super) fn new(learned: Learned, tuning: &'static Tuning) -> Translator {
        let shared = Arc::new(Shared {
            tuning,
            learned: Mutex::new(learned),
            saving: Mutex::new(()),
            is_calm: AtomicBool::new(false),
        });
        Translator { shared, jobs: None, results: channel(), is_busy: false }
    }

    pub(super) fn learned(&self) -> MutexGuard<'_, Learned> {
        self.shared.learned()
    }

    pub(super) fn is_busy(&self) -> bool {
        self.is_busy
    }

    pub(super) fn is_calm(&self) -> bool {
        self.shared.is_calm.load(SeqCst)
    }

    /// Starts the thread if that has not been tried, and says whether there is one.
    pub(super) fn start(&mut self) -> bool {
        let (shared, results) = (&self.shared, &self.results.0);
        self.jobs.get_or_insert_with(|| start_thread(shared.clone(), results.clone())).is_some()
    }

    /// Without a thread, this does the job at once.
    pub(super) fn submit(&mut self, job: Job) {
        self.is_busy = true;
        self.shared.is_calm.store(false, SeqCst);
        // Neither can fail while this translator lives, unless the thread has died.
        match self.jobs.as_ref().and_then(Option::as_ref) {
            Some(jobs) => drop(jobs.send(job)),
            None => drop(self.results.0.send(self.shared.work(job))),
        }
    }

    /// The result of the job, if it comes within `timeout`.
    pub(super) fn collect(&mut self, timeout: Duration) -> Option<Done> {
        let done = self.is_busy.then(|| self.results.1.recv_timeout(timeout).ok())??;
        self.is_busy = false;
        done.result
            .iter()
            .for_each(|(learned, _)| self.learned().update(done.image, learned.clone()));
        Some(done)
    }

    /// Writes the cache, at the end of the run.
    pub(super) fn save(&self) {
        const PAUSE: Duration = Duration::from_micros(200);
        for _ in 0..MAX_WAIT_FOR_SAVING.as_micros() / PAUSE.as_micros() {
            match self.shared.saving.try_lock() {
                Ok(turn) => return self.shared.save(turn),
                Err(_) => thread::sleep(PAUSE),
            }
        }
    }
}

/// With one core, a thread would only take turns with the interpreter.
fn start_thread(shared: Arc<Shared>, results: Sender<Done>) -> Option<Sender<Job>> {
    thread::available_parallelism().ok().filter(|cores| cores.get() > 1)?;
    let (sender, jobs) = channel();
    let mut started = None;
    hosted::without_signals(|| {
        let thread = thread::Builder::new().name("translator".into());
        started = thread.spawn(move || shared.serve(&jobs, &results)).ok();
    });
    started.map(|_| sender)
}
