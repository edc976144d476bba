//! What a terminal shows that a pipe does not.

use std::fs::File;
use std::io::Read;

use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};

use crate::support::*;

/// All that a command writes to a terminal.
fn on_a_terminal(desk: &Desk, line: &str) -> String {
    let screen = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    rustix::io::fcntl_setfd(&screen, rustix::io::FdFlags::CLOEXEC).unwrap();
    pty::grantpt(&screen).and_then(|()| pty::unlockpt(&screen)).unwrap();
    let name = pty::ptsname(&screen, Vec::new()).unwrap();
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let terminal = rustix::fs::open(name, flags, Mode::empty()).unwrap();
    let mut command = desk.command(line);
    command.env("TERM", "xterm").env("NO_COLOR", "1");
    command.stdout(terminal.try_clone().unwrap()).stderr(terminal);
    let mut child = command.spawn().unwrap();
    drop(command);
    let mut shown = Vec::new();
    // On Linux the end of the output is an error.
    let _ = File::from(screen).read_to_end(&mut shown);
    assert!(child.wait().unwrap().success());
    String::from_utf8(shown).unwrap()
}

#[test]
fn a_terminal_shows_bars_and_hears_of_an_odd_drive_before_the_copy() {
    let desk = Desk::new();
    desk.mkdirs(&["odd", "quiet", "piped"]);
    let shown = on_a_terminal(&desk, "pack dcp --to odd");
    let (before, after) = shown.split_once(" copy ").unwrap();
    assert!(before.contains("drive-unexpected") && after.contains(" read back "), "{shown}");
    assert_eq!(on_a_terminal(&desk, "pack dcp --to quiet --quiet"), "");
    let (_, piped) = desk.text("pack dcp --to piped");
    assert!(
        piped.matches("drive-unexpected").count() == 1 && !piped.contains("waiting"),
        "{piped}"
    );
}

#[test]
fn a_terminal_ends_with_the_table_and_the_verdict() {
    let desk = Desk::new();
    let shown = on_a_terminal(desk.touch(&["dcp/poster.jpg"]), "verify dcp");
    let (_, after) = shown.rsplit_once("warning[file-stray]").unwrap();
    assert!(
        after.contains("Composition\r\ncomplete ") && after.ends_with("\nVerified.\r\n"),
        "{shown}"
    );
}
