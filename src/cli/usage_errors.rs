//! What is shown when the arguments are wrong, or ask for help.

use std::io;

use super::{command_line, parse, print};
use crate::{Activity, Finding, Outcome, Status, printable};

pub fn refuse(error: &clap::Error) -> Status {
    // As in clap's own `exit`, a closed pipe is no reason to say more.
    let _ = match without_styles(error) {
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
        let finding = Finding::usage(cause.split_whitespace().collect::<Vec<_>>().join(" "));
        let json = Outcome::new(Activity::Other, vec![finding]).to_json();
        let _ = json.and_then(|json| print(io::stdout(), [json]));
    }
    Status::Usage
}

/// clap quotes arguments as they are. If one could steer the terminal, this gives the error without
/// clap's own colours, so that every escape code in it can be spelled out.
fn without_styles(error: &clap::Error) -> Option<String> {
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
