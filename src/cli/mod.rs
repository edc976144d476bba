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
mod usage_errors;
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
        Err(error) => usage_errors::refuse(&error),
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
