//! Findings as they appear on standard error.

use std::io::{self, IsTerminal};

use console::{Style, Term};

use crate::{Finding, FindingGroup, Severity};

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
    for group in FindingGroup::all_of(findings).into_iter().filter(|group| group.severity >= least)
    {
        let style = match group.severity {
            Severity::Error => Style::new().red(),
            Severity::Warning => Style::new().yellow(),
            Severity::Note => Style::new(),
        };
        let label =
            style.bold().for_stderr().apply_to(format!("{}[{}]", group.severity, group.rule));
        let texts = group.messages.iter().map(|message| format!("{label}: {message}"));
        let remedy = group.remedy.map(|remedy| format!("  -> {remedy}"));
        lines.extend(texts.chain(remedy).map(|text| textwrap::fill(&text, &wrapping)));
    }
    lines
}
