//! Ctrl-C and SIGTERM. The first lets a copy stop cleanly. A second, or any in a command that copies
//! nothing, ends the process at once, which resume survives.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use super::args::Command;
use crate::{Control, Status};

const POLL: Duration = Duration::from_millis(100);
/// How long a cancelled run may go on reading and planning.
const GRACE: Duration = Duration::from_secs(2);

/// Runs `command`. A read can hang on a drive that is gone, so if a cancellation comes and the
/// command neither ends nor starts to copy soon, `give_up` has the last word and the process ends.
pub fn unless_stuck<T>(
    control: &Control,
    command: impl FnOnce() -> T,
    give_up: impl FnOnce() -> Status + Send,
) -> T {
    let (running, ended) = mpsc::channel::<()>();
    let watch = move || {
        let mut waited = Duration::ZERO;
        while ended.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) && !control.has_streamed()
        {
            if control.is_cancelled() {
                waited += POLL;
            }
            if waited >= GRACE {
                std::process::exit(give_up().exit_code().into());
            }
        }
    };
    thread::scope(|scope| {
        let _running = running;
        // Without the thread, a second signal still ends the process.
        let _ = thread::Builder::new().spawn_scoped(scope, watch);
        command()
    })
}

pub fn catch(control: &Control, command: &Command) {
    let streams = matches!(
        command,
        Command::Pack(_) | Command::Master(_) | Command::Verify(_) | Command::Ingest(_)
    );
    let ends_at_once = if streams { control.cancel_flag() } else { Arc::new(true.into()) };
    register(ends_at_once, control.cancel_flag(), Status::Interrupted.exit_code().into());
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
