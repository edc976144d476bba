//! Fits the command line to the platform: the examples in the help, and the paths that the shells
//! of Windows hand over.

use std::any::TypeId;
use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Arg, Command};

use crate::{Platform, typed_path};

pub fn fitted(mut command: Command, platform: Platform) -> Command {
    if let Some(examples) = command.get_after_help().map(ToString::to_string) {
        command = command.after_help(examples_on(platform, &examples));
    }
    if platform == Platform::Windows {
        command = command.mut_args(with_windows_paths);
    }
    command.mut_subcommands(|inner| fitted(inner, platform))
}

fn examples_on(platform: Platform, examples: &str) -> String {
    let spellings: &[(&str, &str)] = match platform {
        Platform::Linux => return examples.into(),
        Platform::MacOs => &[
            ("/mnt/a", "/Volumes/A"),
            ("/mnt/b", "/Volumes/B"),
            ("/mnt/dock", "/Volumes/DOCK"),
            ("/dev/sdX   ", "/dev/rdiskN"),
        ],
        Platform::Windows => &[
            ("/mnt/a", "E:"),
            ("/mnt/b", "F:"),
            ("/mnt/dock", "E:"),
            ("/dev/sdX          ", r"\\.\PhysicalDriveN"),
            (" \\\n", " ^\n"),
            ("bash > ~/.local/share/bash-completion/completions/dcpspan", "powershell >> $PROFILE"),
            ("| grep", "| findstr"),
        ],
    };
    let kept = Vec::from_iter(examples.lines().filter(|line| !line.contains("--erase")));
    spellings.iter().fold(kept.join("\n"), |text, (linux, own)| text.replace(linux, own))
}

fn with_windows_paths(argument: Arg) -> Arg {
    if argument.get_value_parser().type_id() != TypeId::of::<PathBuf>() {
        return argument;
    }
    argument.value_parser(PathBufValueParser::new().try_map(|path| typed_path(path.into())))
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;
    use crate::cli::args::Cli;

    #[test]
    fn the_examples_of_each_platform_have_its_paths_and_fit_its_console() {
        for platform in [Platform::MacOs, Platform::Windows] {
            let program = fitted(Cli::command(), platform);
            for command in program.get_subcommands().chain([&program]) {
                let examples =
                    command.get_after_help().map(ToString::to_string).unwrap_or_default();
                assert!(!examples.contains("/mnt") && !examples.contains("/dev/sd"), "{examples}");
                assert!(examples.lines().all(|line| line.len() <= 80), "{examples}");
            }
        }
    }
}
