//! Findings as they appear on standard error.

use std::collections::HashSet;
use std::io::{self, IsTerminal};

use console::{Style, Term};

use crate::{Finding, FindingGroup, Outcome, Severity};

/// More titles than this are counted in a heading.
const TITLES_NAMED: usize = 3;

/// Which findings are printed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    Errors,
    Warnings,
    /// Also the notes on the run, and a count of the others.
    Usual,
    All,
}

impl Detail {
    fn shows(self, finding: &Finding) -> bool {
        match self {
            Self::Errors => finding.severity() == Severity::Error,
            Self::Warnings => finding.severity() >= Severity::Warning,
            Self::Usual => finding.severity() >= Severity::Warning || finding.is_note_on_the_run(),
            Self::All => true,
        }
    }
}

/// Where there are several compositions, each finding stands under the titles that it is about.
/// Errors come last, so that the screen ends with what to do about them.
pub fn of_outcome(outcome: &Outcome, detail: Detail) -> Vec<String> {
    let mut messages = Messages::new();
    let unsaid = outcome.findings().iter().filter(|finding| !detail.shows(finding)).count();
    match unsaid {
        _ if detail != Detail::Usual => {}
        0 => {}
        1 => messages.add("1 note is not shown; --verbose lists it."),
        _ => messages.add(&format!("{unsaid} notes are not shown; --verbose lists them.")),
    }
    let sections = outcome.finding_sections(|finding| detail.shows(finding));
    let has_headings =
        outcome.compositions().len() > 1 && sections.iter().any(|it| !it.titles.is_empty());
    if has_headings {
        for section in sections {
            messages.add_heading(&section.titles);
            messages.add_findings(&section.findings);
        }
    } else {
        messages.add_findings(&Vec::from_iter(sections.into_iter().flat_map(|it| it.findings)));
    }
    messages.lines
}

/// The warnings and errors of a command that is still running.
pub fn so_far(findings: &[Finding]) -> Vec<String> {
    let shown = findings.iter().filter(|finding| Detail::Warnings.shows(finding));
    let mut messages = Messages::new();
    messages.add_findings(&Vec::from_iter(shown.cloned()));
    messages.lines
}

/// On a terminal they are wrapped and coloured. In a pipe each stays one line, for grep.
struct Messages {
    lines: Vec<String>,
    wrapping: textwrap::Options<'static>,
    /// A warning's remedy is given once, however many films have it.
    advised: HashSet<(&'static str, &'static str)>,
}

impl Messages {
    fn new() -> Self {
        let is_terminal = io::stderr().is_terminal();
        let width =
            if is_terminal { usize::from(Term::stderr().size().1).min(100) } else { usize::MAX };
        let wrapping = textwrap::Options::new(width)
            .subsequent_indent("    ")
            .break_words(false)
            .word_separator(textwrap::WordSeparator::AsciiSpace)
            .word_splitter(textwrap::WordSplitter::NoHyphenation);
        Self { lines: Vec::new(), wrapping, advised: HashSet::new() }
    }

    fn add(&mut self, text: &str) {
        self.lines.push(textwrap::fill(text, &self.wrapping));
    }

    fn add_heading(&mut self, titles: &[String]) {
        let heading = match titles.split_at_checked(TITLES_NAMED) {
            Some((named, rest @ [_, ..])) => {
                format!("{} and {} more", named.join(", "), rest.len())
            }
            _ if titles.is_empty() => "In general".into(),
            _ => titles.join(", "),
        };
        if !self.lines.is_empty() {
            self.lines.push(String::new());
        }
        self.add(&format!("{}:", Style::new().bold().for_stderr().apply_to(heading)));
    }

    fn add_findings(&mut self, findings: &[Finding]) {
        for group in FindingGroup::all_of(findings) {
            let style = match group.severity {
                Severity::Error => Style::new().red(),
                Severity::Warning => Style::new().yellow(),
                Severity::Note => Style::new(),
            };
            let label =
                style.bold().for_stderr().apply_to(format!("{}[{}]", group.severity, group.rule));
            for message in &group.messages {
                self.add(&format!("{label}: {message}"));
            }
            if let Some(remedy) = group.remedy
                && (group.severity == Severity::Error || self.advised.insert((group.rule, remedy)))
            {
                self.add(&format!("  -> {remedy}"));
            }
        }
    }
}
