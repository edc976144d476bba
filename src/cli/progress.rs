//! One progress bar per drive and stage, below the warnings so far. On a terminal only.

use std::collections::HashMap;
use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Duration;

use indicatif::{
    HumanDuration, MultiProgress, ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle,
};

use super::messages;
use super::windows_console::WindowsConsole;
use crate::finding::{Finding, Severity};
use crate::report::printable;
use crate::transfer::{Control, Progress, Stage};
use crate::value::Platform;

/// Under 78 columns, so that the echo of Ctrl-C does not wrap the line.
const TEMPLATE: &str =
    "{prefix:20} {bar:23} {decimal_bytes:>9} {decimal_bytes_per_sec:>11} {left:>9}";
const FRAMES_A_SECOND: u8 = 20;
const NAME_WIDTH: usize = 10;
/// More would push the bars off a small screen.
const NOTICE_LINES: usize = 8;

/// A control that draws bars, and what clears them away.
pub fn watch(quiet: bool) -> (Control, impl FnOnce()) {
    let is_shown = !quiet && std::io::stderr().is_terminal();
    let display = MultiProgress::new();
    if is_shown && Platform::THIS == Platform::Windows {
        let console = Box::new(WindowsConsole::new());
        display.set_draw_target(ProgressDrawTarget::term_like_with_hz(console, FRAMES_A_SECOND));
    }
    let (bars, own) =
        (Mutex::new(HashMap::<(Stage, PathBuf), ProgressBar>::new()), display.clone());
    let observer = move |progress: Progress| {
        let mut bars = bars.lock().unwrap_or_else(PoisonError::into_inner);
        let bar = bars
            .entry((progress.stage, progress.drive.to_owned()))
            .or_insert_with(|| own.add(new_bar(progress)));
        if progress.done == 0 {
            bar.reset();
            bar.set_length(progress.total);
        }
        // Threads report out of order.
        bar.set_position(progress.done.max(bar.position()));
        if progress.done == progress.total {
            bar.finish();
        }
    };
    let (notice, own) = (OnceLock::new(), display.clone());
    let start_observer = move |findings: &[Finding]| {
        if let Some(text) = notice_text(findings) {
            notice.get_or_init(|| own.insert(0, new_notice())).set_message(text);
        }
    };

    let control = if is_shown {
        Control::with_progress(observer).with_start_observer(start_observer)
    } else {
        Control::default()
    };
    (control, move || {
        // Bars that cannot be cleared are on a terminal that is gone.
        let _ = display.clear();
        display.set_draw_target(ProgressDrawTarget::hidden());
    })
}

fn notice_text(findings: &[Finding]) -> Option<String> {
    let text = messages::lines(findings, Severity::Warning).join("\n");
    let mut lines = text.lines();
    let mut shown: Vec<&str> = lines.by_ref().take(NOTICE_LINES).collect();
    if lines.next().is_some() {
        shown.push("More will be listed at the end.");
    }
    (!shown.is_empty()).then(|| shown.join("\n"))
}

fn new_notice() -> ProgressBar {
    let style = ProgressStyle::with_template("{msg}");
    ProgressBar::hidden().with_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()))
}

fn time_left(state: &ProgressState, line: &mut dyn std::fmt::Write) {
    // Writing to a string cannot fail.
    let _ = match state.pos() {
        done if Some(done) == state.len() => write!(line, "{:>9}", "done"),
        0 => write!(line, "{:>9}", "waiting"),
        _ => write!(line, "{:#} left", HumanDuration(state.eta())),
    };
}

fn new_bar(progress: Progress) -> ProgressBar {
    let stage = match progress.stage {
        Stage::Check => "check",
        Stage::Copy => "copy",
        Stage::ReadBack => "read back",
    };
    let name: Vec<char> = printable(
        &progress.drive.file_name().unwrap_or(progress.drive.as_os_str()).to_string_lossy(),
    )
    .chars()
    .collect();
    let name = String::from_iter(&name[name.len().saturating_sub(NAME_WIDTH)..]);
    let style = ProgressStyle::with_template(TEMPLATE)
        .unwrap_or_else(|_| ProgressStyle::default_bar())
        .with_key("left", time_left)
        .progress_chars("##.");
    let bar =
        ProgressBar::hidden().with_style(style).with_prefix(format!("{name:NAME_WIDTH$} {stage}"));
    bar.set_length(progress.total);
    // A stalled drive must show as stalled.
    bar.enable_steady_tick(Duration::from_millis(500));
    bar
}
