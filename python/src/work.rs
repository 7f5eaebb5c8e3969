//! Long work, away from the interpreter and open to Ctrl-C.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError, mpsc};
use std::time::Duration;

use lqac::simulate::Cancellation;
use lqac::verify::Progress;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::failure::Outcome;

/// How often the calling thread looks for Ctrl-C and reports progress. A person notices about 100 ms.
const POLL: Duration = Duration::from_millis(20);

/// What the workers and the calling thread share.
#[derive(Default)]
pub struct Job {
    pub cancellation: Cancellation,
    steps: AtomicU64,
}

impl Job {
    pub fn advance(&self, steps: u64) {
        self.steps.fetch_add(steps, Ordering::Relaxed);
    }

    pub fn follow(&self, progress: Progress) {
        if let Progress::Finished(steps) = progress {
            self.advance(steps);
        }
    }

    /// Looks for Ctrl-C, and hands `progress` the steps so far.
    pub fn report(&self, py: Python<'_>, progress: Option<&Py<PyAny>>) -> PyResult<()> {
        py.check_signals()?;
        progress
            .map_or(Ok(()), |progress| progress.call1(py, (self.steps.load(Ordering::Relaxed),)).map(drop))
    }

    /// Runs `work` on a thread pool of its own, since a shared pool would not survive a fork. The calling thread
    /// waits without the GIL, and hands `progress` the steps so far.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        threads: usize,
        progress: Option<&Py<PyAny>>,
        work: impl FnOnce() -> Outcome<T> + Send,
    ) -> Outcome<T> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        let pool =
            pool.map_err(|error| PyRuntimeError::new_err(format!("cannot start the threads: {error}")))?;
        let (done, finished) = mpsc::channel::<()>();
        let finished = Mutex::new(finished);
        let is_running = || {
            let waited = finished.lock().unwrap_or_else(PoisonError::into_inner).recv_timeout(POLL);
            waited == Err(mpsc::RecvTimeoutError::Timeout)
        };
        let report = || self.report(py, progress);
        std::thread::scope(|scope| {
            let worker = scope.spawn(move || {
                // Dropping the sender ends the wait, even if the work panics.
                let _done = done;
                pool.install(work)
            });
            let mut reported = Ok(());
            while reported.is_ok() && py.detach(is_running) {
                reported = report();
            }
            if reported.is_err() {
                self.cancellation.cancel();
            }
            let outcome = py.detach(|| worker.join());
            reported.and_then(|()| report())?;
            outcome.map_err(|_| PyRuntimeError::new_err("lqac met an internal error; please report it"))?
        })
    }
}
