//! The limit on open files. A pack keeps a few open for each volume, and macOS starts a process with
//! 256.

/// Raises the soft limit as far as the system lets us. A run that still runs out says what to do.
#[cfg(unix)]
pub fn raise_limit() {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    /// Enough for the most volumes that a set can have.
    const WANTED: u64 = 1 << 17;
    let Rlimit { current: Some(current), maximum } = getrlimit(Resource::Nofile) else { return };
    let mut wanted = maximum.map_or(WANTED, |hard| hard.min(WANTED));
    // macOS may give no hard limit, and then refuse what is over the kernel's own.
    while wanted > current
        && setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum }).is_err()
    {
        wanted /= 2;
    }
}

/// Windows has no such limit.
#[cfg(windows)]
pub fn raise_limit() {}
