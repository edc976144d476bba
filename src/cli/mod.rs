//! The command line. Nothing outside this module prints.
//!
//! It uses only the public API: `tests/front.rs` compiles it once more, outside the library.

#![allow(clippy::disallowed_methods, clippy::disallowed_types, reason = "it is the process")]
#![allow(
    clippy::field_reassign_with_default,
    reason = "outside the crate, options have no literals"
)]

mod args;
mod commands;
mod confirmation;
mod film_args;
mod messages;
mod open_files;
mod platform;
mod progress;
mod resolve;
mod signals;
mod usage_errors;
mod windows_console;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches};

use crate::{Finding, Outcome, Platform, Status};
use args::{Cli, Command};
use commands::Answer;
use messages::Detail;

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
    let failed = |finding| Answer::Outcome(Outcome::new(cli.command.activity(), vec![finding]));
    let give_up = || finish(cli, &failed(Finding::interrupted("before any copying")));
    let result = signals::unless_stuck(&control, || cli.command.run(&control, cli.quiet), give_up);
    clear_bars();
    finish(cli, &result.unwrap_or_else(failed))
}

fn detail(cli: &Cli) -> Detail {
    match &cli.command {
        _ if cli.verbose => Detail::All,
        _ if !cli.quiet => Detail::Usual,
        // Under --strict the warnings are the reason for failing.
        Command::Verify(args) if args.strict => Detail::Warnings,
        _ => Detail::Errors,
    }
}

/// Prints the result, and gives the status to exit with. The findings come between the two halves
/// of standard output, so that a screen ends with the verdict.
fn finish(cli: &Cli, answer: &Answer) -> Status {
    let outcome = answer.outcome();
    let mut printed = if cli.json {
        answer.to_json().and_then(|json| print(io::stdout(), [json]))
    } else {
        print(io::stdout(), answer.opening_lines(cli.quiet))
    };
    // There is nowhere left to report that standard error is broken.
    let _ = print(io::stderr(), messages::of_outcome(outcome, detail(cli)));
    if !cli.json {
        printed = printed.and_then(|()| print(io::stdout(), answer.closing_lines(cli.quiet)));
    }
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
