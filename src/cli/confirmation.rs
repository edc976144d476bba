//! Asks before a disk is erased.

use std::io::{self, IsTerminal};
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use super::{messages, print};
use crate::{Control, DiskReport, Finding, printable};

/// How soon Ctrl-C is noticed while the question waits.
const PATIENCE: Duration = Duration::from_millis(50);

pub struct Confirmation {
    pub yes: bool,
    pub quiet: bool,
    pub control: Control,
}

impl Confirmation {
    /// The error is the reason for refusing.
    pub fn ask(&self, disks: &[DiskReport], findings: &[Finding]) -> Result<(), String> {
        let shown = disks.iter().map(|disk| format!("{disk}\n"));
        if self.yes {
            // A log keeps what was erased. One that cannot be written is no reason to stop.
            let _ = print(io::stderr(), shown.filter(|_| !self.quiet));
            return Ok(());
        }
        let written = || disks.iter().filter(|disk| disk.volume().is_some());
        // The warnings may be a reason not to go on.
        let is_terminal = io::stdin().is_terminal() && io::stderr().is_terminal();
        let warnings = messages::so_far(findings).into_iter().filter(|_| is_terminal);
        if print(io::stderr(), warnings.chain(shown)).is_err() || !is_terminal {
            let names = Vec::from_iter(written().map(|disk| disk.device.as_str()));
            let names = match names.split_last() {
                Some((last, rest @ [_, ..])) => format!("{} and {last}", rest.join(", ")),
                _ => names.concat(),
            };
            return Err(format!("there is no terminal at which to confirm the erasing of {names}"));
        }
        for DiskReport { device, .. } in written() {
            let short = Path::new(device).file_name().unwrap_or_default().to_string_lossy();
            let answer = self.answer(&format!("Type {} to erase it: ", printable(device)));
            if answer.is_none_or(|answer| ![device, &*short].contains(&answer.trim())) {
                return Err(format!("the name of {device} was not typed"));
            }
        }
        Ok(())
    }

    /// `None` if none can be had, or the run is cancelled.
    fn answer(&self, question: &str) -> Option<String> {
        io::Write::write_all(&mut io::stderr(), question.as_bytes()).ok()?;
        // A signal does not end a read, so another thread waits in it.
        let (sender, answers) = mpsc::channel();
        thread::Builder::new().spawn(move || sender.send(io::stdin().lines().next())).ok()?;
        while !self.control.is_cancelled() {
            match answers.recv_timeout(PATIENCE) {
                Err(RecvTimeoutError::Timeout) => {}
                answer => return answer.ok()??.ok(),
            }
        }
        None
    }
}
