//! Ending tidily on Ctrl-C, SIGTERM or SIGHUP.

use std::sync::{Mutex, PoisonError};

type Hook = Box<dyn FnOnce() + Send>;

static LAST_WORDS: Mutex<Option<Hook>> = Mutex::new(None);

/// Sets what to do first when a signal comes.
pub fn on_signal(hook: impl FnOnce() + Send + 'static) {
    *LAST_WORDS.lock().unwrap_or_else(PoisonError::into_inner) = Some(Box::new(hook));
}

/// From now on a signal runs the hook and removes unfinished files, and then ends the process as it
/// would have.
#[cfg(unix)]
pub fn watch() -> std::io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    let mut signals = signal_hook::iterator::Signals::new([SIGHUP, SIGINT, SIGTERM])?;
    let handle = move || {
        for signal in signals.forever() {
            LAST_WORDS
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .take()
                .into_iter()
                .for_each(|hook| hook());
            crate::cli::output::progress::clear();
            crate::io::AtomicFile::discard_all(|| {
                _ = signal_hook::low_level::emulate_default_handler(signal)
            });
        }
    };
    std::thread::Builder::new().stack_size(1 << 20).spawn(handle).map(drop)
}

#[cfg(not(unix))]
pub fn watch() -> std::io::Result<()> {
    Ok(())
}
