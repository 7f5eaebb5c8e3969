//! Ending tidily on Ctrl-C, SIGTERM or SIGHUP.

use std::sync::{Mutex, PoisonError};

type Hook = Box<dyn FnOnce() + Send>;

static LAST_WORDS: Mutex<Option<Hook>> = Mutex::new(None);

/// Sets what to do first when a signal comes.
pub fn on_signal(hook: impl FnOnce() + Send + 'static) {
    *LAST_WORDS.lock().unwrap_or_else(PoisonError::into_inner) = Some(Box::new(hook));
}

/// From now on a signal runs the hook and removes unfinished files, and then ends the process as it
/// would have. A signal that the process was told to ignore, as by `nohup`, stays ignored.
#[cfg(unix)]
pub fn watch() -> std::io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    // Where the system does not say which signals are ignored, SIGHUP is left as it is.
    let ignored = ignored_signals().unwrap_or(1 << (SIGHUP - 1));
    let wanted = [SIGHUP, SIGINT, SIGTERM].into_iter().filter(|signal| ignored >> (signal - 1) & 1 == 0);
    let mut signals = signal_hook::iterator::Signals::new(wanted)?;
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
                // Process 1 of a container cannot be ended by a signal, so it exits with the code that a shell would give.
                if std::process::id() == 1 {
                    std::process::exit(128 + signal);
                }
                _ = signal_hook::low_level::emulate_default_handler(signal)
            });
        }
    };
    std::thread::Builder::new().stack_size(1 << 20).spawn(handle).map(drop)
}

/// A bit for each signal that is ignored, from signal 1 up.
#[cfg(unix)]
fn ignored_signals() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    u64::from_str_radix(status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?.trim(), 16).ok()
}

#[cfg(not(unix))]
pub fn watch() -> std::io::Result<()> {
    Ok(())
}
