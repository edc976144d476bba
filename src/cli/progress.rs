//! One progress bar per drive and stage, below the warnings so far. On a terminal only.

use std::collections::hash_map::{Entry, HashMap};
use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Duration;

use indicatif::{
    HumanDuration, MultiProgress, ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle,
};

use super::messages;
use super::windows_console::WindowsConsole;
use crate::{Control, Finding, Progress, Stage, printable};

/// Under 78 columns, so that the echo of Ctrl-C does not wrap the line.
const TEMPLATE: &str =
    "{prefix:20} {bar:23} {decimal_bytes:>9} {decimal_bytes_per_sec:>11} {left:>9}";
const FRAMES_A_SECOND: u8 = 20;
const NAME_WIDTH: usize = 10;
/// More would push the bars off a small screen.
const NOTICE_LINES: usize = 8;

type Bars = HashMap<(Stage, PathBuf), ProgressBar>;

/// A control that draws bars, and what clears them away.
pub fn watch(quiet: bool) -> (Control, impl FnOnce()) {
    let is_shown = !quiet && std::io::stderr().is_terminal();
    let display = MultiProgress::new();
    if is_shown && cfg!(windows) {
        let console = Box::new(WindowsConsole::new());
        display.set_draw_target(ProgressDrawTarget::term_like_with_hz(console, FRAMES_A_SECOND));
    }
    let bars = Mutex::new(Bars::new());
    let own = display.clone();
    let observer = move |progress: Progress| {
        draw(progress, &mut bars.lock().unwrap_or_else(PoisonError::into_inner), &own);
    };
    let notice = OnceLock::new();
    let own = display.clone();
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

fn draw(progress: Progress, bars: &mut Bars, display: &MultiProgress) {
    let bar = match bars.entry((progress.stage, progress.drive.to_owned())) {
        Entry::Occupied(known) => known.into_mut(),
        // Work that was foreseen and never begun is reported only at the end, as done.
        Entry::Vacant(_) if progress.done > 0 => return,
        Entry::Vacant(new) => new.insert(display.add(new_bar(progress))),
    };
    if bar.length() != Some(progress.total) {
        // There is more to do. The jump back to its position must not count as speed.
        bar.reset();
        bar.set_length(progress.total);
        bar.set_position(progress.done);
        bar.reset_eta();
    }
    bar.set_position(progress.done);
    if progress.done == progress.total {
        bar.finish();
    }
}

fn notice_text(findings: &[Finding]) -> Option<String> {
    let text = messages::so_far(findings).join("\n");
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
    let stage = progress.stage;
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
