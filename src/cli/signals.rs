//! Ctrl-C. The first lets a copy stop cleanly; a second, or any while nothing is copied, ends the
//! process at once. Without a handler it does only the latter, which resume survives.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::args::Command;
use crate::finding::Status;
use crate::transfer::Control;

pub fn catch(control: &Control, command: &Command) {
    let streams = matches!(
        command,
        Command::Pack(_) | Command::Master(_) | Command::Verify(_) | Command::Ingest(_)
    );
    let ends_at_once = if streams { Arc::clone(&control.cancelled) } else { Arc::new(true.into()) };
    register(ends_at_once, Arc::clone(&control.cancelled), Status::Interrupted.exit_code().into());
}

#[cfg(unix)]
fn register(ends_at_once: Arc<AtomicBool>, cancelled: Arc<AtomicBool>, exit_code: i32) {
    use signal_hook::{consts, flag};
    for signal in [consts::SIGINT, consts::SIGTERM] {
        let _ = flag::register_conditional_shutdown(signal, exit_code, Arc::clone(&ends_at_once));
        let _ = flag::register(signal, Arc::clone(&cancelled));
    }
    // Caught, a file size limit is a write error that we can report.
    let _ = flag::register(consts::SIGXFSZ, Arc::default());
}

/// The console's own handler. signal-hook asks the C library for the old one in a way that not
/// every msvcrt.dll knows, and then crashes on the first Ctrl-C.
#[cfg(windows)]
fn register(ends_at_once: Arc<AtomicBool>, cancelled: Arc<AtomicBool>, exit_code: i32) {
    use std::sync::atomic::Ordering;
    let _ = ctrlc::set_handler(move || {
        if ends_at_once.load(Ordering::SeqCst) {
            std::process::exit(exit_code);
        }
        cancelled.store(true, Ordering::SeqCst);
    });
}
