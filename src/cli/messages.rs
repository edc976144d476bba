//! Findings as they appear on standard error.

use std::io::{self, IsTerminal};

use console::{Style, Term};

use crate::finding::{Finding, Severity};
use crate::report::findings::{self, Group};

/// Errors are all shown, with all that they are about. `--json` and `--report` have all the others.
const STATEMENTS_SHOWN: usize = 25;
const REPEATS_NAMED: usize = 3;

/// Errors come last, so that the screen ends with what to do about them.
/// On a terminal they are wrapped and coloured. In a pipe each stays one line, for grep.
pub fn lines(findings: &[Finding], least: Severity) -> Vec<String> {
    let is_terminal = io::stderr().is_terminal();
    let width =
        if is_terminal { usize::from(Term::stderr().size().1).min(100) } else { usize::MAX };
    let wrapping = textwrap::Options::new(width).subsequent_indent("    ").break_words(false);
    let wrapping = wrapping
        .word_separator(textwrap::WordSeparator::AsciiSpace)
        .word_splitter(textwrap::WordSplitter::NoHyphenation);
    let mut lines = Vec::new();
    for group in findings::groups(findings).into_iter().filter(|group| group.severity >= least) {
        let style = match group.severity {
            Severity::Error => Style::new().red(),
            Severity::Warning => Style::new().yellow(),
            Severity::Note => Style::new(),
        };
        let label =
            style.bold().for_stderr().apply_to(format!("{}[{}]", group.severity, group.rule));
        let texts = messages(&group).into_iter().map(|message| format!("{label}: {message}"));
        let has_remedy = group.severity == Severity::Error
            || (group.severity == Severity::Warning && !group.remedy.starts_with("Nothing"));
        let remedy = has_remedy.then(|| format!("  -> {}", group.remedy));
        lines.extend(texts.chain(remedy).map(|text| textwrap::fill(&text, &wrapping)));
    }
    lines
}

fn messages(group: &Group) -> Vec<String> {
    let is_error = group.severity == Severity::Error;
    let (shown, named) =
        if is_error { (usize::MAX, usize::MAX) } else { (STATEMENTS_SHOWN, REPEATS_NAMED) };
    let clause = group.clause.map(|clause| format!(" ({clause})")).unwrap_or_default();
    let mut messages = Vec::new();
    for statement in group.statements.iter().take(shown) {
        let repeats = statement.repeats(named).map(|text| format!(". {text}")).unwrap_or_default();
        messages.push(format!("{}{clause}{repeats}", statement.message));
    }
    let unsaid: usize = group.statements.iter().skip(shown).map(|it| 1 + it.others.len()).sum();
    if unsaid > 0 {
        messages.push(format!("and {unsaid} more like these; --json lists them all"));
    }
    messages
}
