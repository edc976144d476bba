//! The command line. Nothing outside this module prints.

#![allow(clippy::disallowed_methods, clippy::disallowed_types, reason = "it is the process")]

mod args;
mod commands;
mod confirmation;
mod film_args;
mod messages;
mod open_files;
mod platform;
mod progress;
mod resolve;
mod side_file;
mod signals;
mod windows_console;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches};

use crate::command::outcome::Outcome;
use crate::finding::{Rule, Severity, Status};
use crate::report::json::Body;
use crate::report::{Activity, inspection, json, printable, signatures, text};
use crate::value::Platform;
use args::Cli;
use commands::Shown;

/// Runs `dcpspan` with this process's arguments.
pub fn run_command_line() -> ExitCode {
    let status = match parse(command_line()) {
        Ok(cli) => run(&cli),
        Err(error) => refuse(&error),
    };
    status.exit_code().into()
}

fn parse(command_line: clap::Command) -> Result<Cli, clap::Error> {
    let arguments = resolve::spread_allowed_rules(std::env::args_os());
    Cli::from_arg_matches(&command_line.try_get_matches_from(arguments)?)
}

fn command_line() -> clap::Command {
    platform::fitted(Cli::command(), Platform::THIS)
}

fn run(cli: &Cli) -> Status {
    open_files::raise_limit();
    let (control, clear_bars) = progress::watch(cli.quiet);
    signals::catch(&control, &cli.command);
    let failed = |finding| (Outcome::failed(finding), cli.command.blank());
    let give_up = || {
        let (outcome, shown) = failed(Rule::Interrupted.says("interrupted before any copying"));
        finish(cli, &outcome, &shown)
    };
    let result = signals::unless_stuck(&control, || cli.command.run(&control, cli.quiet), give_up);
    let (outcome, shown) = result.unwrap_or_else(failed);
    clear_bars();
    finish(cli, &outcome, &shown)
}

/// Prints the result, and gives the status to exit with.
fn finish(cli: &Cli, outcome: &Outcome, shown: &Shown) -> Status {
    let printed = if cli.json {
        print_json(outcome, shown)
    } else if cli.quiet && !matches!(shown, Shown::Text(..)) {
        Ok(())
    } else {
        print(io::stdout(), lines(outcome, shown))
    };
    // Under --strict the warnings are the reason for failing.
    let least = if !cli.quiet {
        Severity::Note
    } else if outcome.strict {
        Severity::Warning
    } else {
        Severity::Error
    };
    // There is nowhere left to report that standard error is broken.
    let _ = print(io::stderr(), messages::lines(&outcome.findings, least));
    match printed {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            let _ =
                print(io::stderr(), [format!("error: cannot write to standard output: {error}")]);
            outcome.status().max(Status::Environment)
        }
        _ => outcome.status(),
    }
}

fn refuse(error: &clap::Error) -> Status {
    // As in clap's own `exit`, a closed pipe is no reason to say more.
    let _ = match defused(error) {
        Some(text) => print(io::stderr(), text.lines().map(printable)),
        None => error.print(),
    };
    if !error.use_stderr() {
        return Status::Done;
    }
    if std::env::args_os()
        .take_while(|argument| argument != "--")
        .any(|argument| argument == "--json")
    {
        let rendered = error.render().to_string();
        let cause = rendered.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
        let finding = Rule::Usage.says(cause.split_whitespace().collect::<Vec<_>>().join(" "));
        let _ = print_json(&Outcome::failed(finding), &Shown::nothing());
    }
    Status::Usage
}

/// clap quotes arguments as they are. If one could steer the terminal, this gives the error without
/// clap's own colours, so that every escape code in it can be spelled out.
fn defused(error: &clap::Error) -> Option<String> {
    let arguments = std::env::args_os().map(|argument| argument.to_string_lossy().into_owned());
    let steering = Vec::from_iter(arguments.filter(|argument| printable(argument) != *argument));
    if steering.is_empty() || !error.use_stderr() {
        return None;
    }
    let plain = parse(command_line().styles(clap::builder::Styles::plain())).err()?;
    let mut text = plain.render().ansi().to_string();
    // The caller escapes line by line, which would let an argument's own line breaks through.
    for argument in steering.iter().filter(|argument| !argument.trim().is_empty()) {
        text = text.replace(argument, &printable(argument));
    }
    Some(text)
}

fn print(stream: impl Write, lines: impl IntoIterator<Item = String>) -> io::Result<()> {
    let mut stream = io::BufWriter::new(stream);
    for line in lines {
        writeln!(stream, "{line}")?;
    }
    stream.flush()
}

fn print_json(outcome: &Outcome, shown: &Shown) -> io::Result<()> {
    let object = match shown {
        Shown::Volumes(activity) => json::object(outcome, Body::of(outcome, *activity, &[])),
        Shown::Comparison(rows, _) => {
            json::object(outcome, Body::of(outcome, Activity::Plan, rows))
        }
        Shown::Inspection(inspection) => json::object(outcome, inspection),
        Shown::Signer(report) => json::object(outcome, report),
        Shown::Text(_, fields) => json::object(outcome, fields),
    };
    print(io::stdout(), [object?])
}

fn lines(outcome: &Outcome, shown: &Shown) -> Vec<String> {
    match shown {
        Shown::Volumes(activity) => text::outcome(outcome, *activity),
        Shown::Comparison(rows, is_in_parts) => text::comparison(rows, *is_in_parts),
        Shown::Inspection(facts) => inspection::lines(facts),
        Shown::Signer(report) => signatures::signer(report),
        Shown::Text(lines, _) => lines
            .iter()
            .map(|line| line.split('\t').map(printable).collect::<Vec<_>>().join("\t"))
            .collect(),
    }
}
