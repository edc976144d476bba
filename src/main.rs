//! The `dcpspan` command.

fn main() -> std::process::ExitCode {
    dcpspan::run_command_line()
}
