//! A thread that does tasks for the machine's, which never has to wait for it.
//!
//! The thread may panic, or wait for ever for memory. So the two share one lock, under which nothing
//! allocates or panics, and every wait for the thread ends when it is in such trouble.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use um_runtime::hosted;

use super::memory;

pub(super) type Task<T> = Box<dyn FnOnce() -> T + Send>;

/// How long the thread is idle before it is calm, and how much longer before it does a chore.
#[derive(Clone, Copy)]
pub(super) struct Delays {
    pub(super) calm: Duration,
    pub(super) chore: Duration,
}

struct Desk<T> {
    task: Option<Task<T>>,
    result: Option<T>,
    /// Work for when there is time. A later one takes its place.
    chore: Option<Task<()>>,
    is_doing_chore: bool,
    is_dismissed: bool,
    has_ended: bool,
}

struct Shared<T> {
    desk: Mutex<Desk<T>>,
    changed: Condvar,
    is_calm: AtomicBool,
    is_stalled: fn() -> bool,
}

impl<T> Shared<T> {
    fn desk(&self) -> MutexGuard<'_, Desk<T>> {
        self.desk.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change(&self, change: impl FnOnce(&mut Desk<T>)) {
        change(&mut self.desk());
        self.changed.notify_all();
    }

    fn wait(
        &self,
        timeout: Duration,
        is_ready: impl Fn(&Desk<T>) -> bool,
    ) -> MutexGuard<'_, Desk<T>> {
        let waited = self.changed.wait_timeout_while(self.desk(), timeout, |desk| !is_ready(desk));
        waited.unwrap_or_else(PoisonError::into_inner).0
    }

    /// As `wait`, but not for a thread that is in trouble.
    fn wait_for_thread(
        &self,
        timeout: Duration,
        is_ready: fn(&Desk<T>) -> bool,
    ) -> MutexGuard<'_, Desk<T>> {
        const SLICE: Duration = Duration::from_millis(2);
        let (start, is_over) = (Instant::now(), |desk: &Desk<T>| is_ready(desk) || desk.has_ended);
        loop {
            let desk = self.wait(timeout.saturating_sub(start.elapsed()).min(SLICE), is_over);
            if is_over(&desk) || start.elapsed() >= timeout || (self.is_stalled)() {
                return desk;
            }
        }
    }

    fn serve(&self, delays: Delays) {
        let is_called = |desk: &Desk<T>| desk.task.is_some() || desk.is_dismissed;
        loop {
            if !is_called(&self.wait(delays.calm, is_called)) {
                self.is_calm.store(true, SeqCst);
                hosted::wake();
                drop(self.wait(delays.chore, is_called));
            }
            let mut desk = self.wait(Duration::MAX, |desk| is_called(desk) || desk.chore.is_some());
            if desk.is_dismissed {
                return;
            } else if let Some(task) = desk.task.take() {
                drop(desk);
                let result = task();
                self.change(|desk| desk.result = Some(result));
                hosted::wake();
            } else if let Some(chore) = desk.chore.take() {
                desk.is_doing_chore = true;
                drop(desk);
                chore();
                self.change(|desk| desk.is_doing_chore = false);
            }
        }
    }
}

/// It does one task at a time. One that panics has no result, and is the last.
pub(super) struct Worker<T> {
    shared: Arc<Shared<T>>,
    has_thread: bool,
}

impl<T: Send + 'static> Worker<T> {
    /// `is_stalled` tells whether the thread is waiting for memory.
    pub(super) fn new(is_stalled: fn() -> bool) -> Worker<T> {
        let desk = Desk {
            task: None,
            result: None,
            chore: None,
            is_doing_chore: false,
            is_dismissed: false,
            has_ended: false,
        };
        let (desk, changed, is_calm) = (Mutex::new(desk), Condvar::new(), AtomicBool::new(false));
        Worker {
            shared: Arc::new(Shared { desk, changed, is_calm, is_stalled }),
            has_thread: false,
        }
    }

    /// Starts the thread, and says whether it could.
    pub(super) fn start(&mut self, delays: Delays) -> bool {
        let shared = self.shared.clone();
        let serve = move || {
            memory::stall_when_exhausted();
            let _ = catch_unwind(AssertUnwindSafe(|| shared.serve(delays)));
            shared.change(|desk| desk.has_ended = true);
        };
        hosted::without_signals(|| {
            self.has_thread = thread::Builder::new().name("translator".into()).spawn(serve).is_ok();
        });
        self.has_thread
    }

    pub(super) fn is_calm(&self) -> bool {
        self.shared.is_calm.load(SeqCst)
    }

    /// Without a thread, this does the task at once.
    pub(super) fn submit(&self, task: Task<T>) {
        self.shared.is_calm.store(false, SeqCst);
        if self.has_thread {
            self.shared.change(|desk| desk.task = Some(task));
        } else {
            let result = catch_unwind(AssertUnwindSafe(task)).ok();
            self.shared.change(|desk| (desk.has_ended, desk.result) = (result.is_none(), result));
        }
    }

    /// The task's result, if it comes within `timeout`.
    pub(super) fn collect(&self, timeout: Duration) -> Option<T> {
        self.shared.wait_for_thread(timeout, |desk| desk.result.is_some()).result.take()
    }

    pub(super) fn set_chore(&self, chore: Task<()>) {
        self.shared.change(|desk| desk.chore = Some(chore));
    }

    /// Waits for a chore that the thread has begun, and returns one that it has not.
    pub(super) fn take_chore(&self, timeout: Duration) -> Option<Task<()>> {
        self.shared.wait_for_thread(timeout, |desk| !desk.is_doing_chore).chore.take()
    }

    /// Has the thread end, and waits for that, so that its memory is free.
    pub(super) fn dismiss(&self, timeout: Duration) {
        // A thread that was waiting for memory needs a moment to find that there is some.
        const RECOVERY: Duration = Duration::from_millis(30);
        self.shared.change(|desk| (desk.is_dismissed, desk.task, desk.chore) = (true, None, None));
        if self.has_thread {
            drop(self.shared.wait(RECOVERY, |desk| desk.has_ended));
            self.shared.wait_for_thread(timeout, |_| false).result = None;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::channel;

    use super::*;

    /// A test that waits this long has hung.
    const FOR_EVER: Duration = Duration::from_secs(1 << 20);

    fn started(is_stalled: fn() -> bool) -> Worker<u32> {
        let mut worker = Worker::new(is_stalled);
        assert!(worker.start(Delays { calm: Duration::ZERO, chore: Duration::ZERO }));
        worker
    }

    #[test]
    fn a_task_gives_its_result_and_a_chore_is_done_once() {
        let (worker, (sender, done)) = (started(|| false), channel());
        worker.submit(Box::new(|| 7));
        assert_eq!(worker.collect(FOR_EVER), Some(7));
        worker.set_chore(Box::new(move || sender.send(8).unwrap()));
        assert_eq!(done.recv(), Ok(8));
        assert!(worker.take_chore(FOR_EVER).is_none() && worker.is_calm());
        worker.dismiss(FOR_EVER);
    }

    #[test]
    fn nothing_waits_for_a_task_that_has_panicked() {
        for worker in [started(|| false), Worker::new(|| false)] {
            worker.submit(Box::new(|| panic!("on purpose")));
            assert_eq!(worker.collect(FOR_EVER), None);
            worker.set_chore(Box::new(|| {}));
            assert!(worker.take_chore(FOR_EVER).is_some());
            worker.dismiss(FOR_EVER);
        }
    }

    #[test]
    fn nothing_waits_for_a_thread_that_is_out_of_memory() {
        let (worker, (sender, begun)) = (started(|| true), channel());
        worker.set_chore(Box::new(move || {
            sender.send(()).unwrap();
            thread::sleep(FOR_EVER);
        }));
        begun.recv().unwrap();
        worker.submit(Box::new(|| 7));
        assert!(worker.collect(FOR_EVER).is_none() && worker.take_chore(FOR_EVER).is_none());
        worker.dismiss(FOR_EVER);
    }
}
