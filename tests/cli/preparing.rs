//! The few file commands that tests prepare their input with, carried out without a shell so that
//! they work on Windows too. Any other command, and any that fails, fails the test.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use crate::sed;
use crate::support::Desk;

impl Desk {
    /// Commands are parted by `;` or a new line. `'` quotes, and `*`, `?` and `[` match names.
    #[track_caller]
    pub fn prepare(&self, script: &str) -> &Self {
        let mut folder = self.path("");
        for command in commands(script) {
            let words = Vec::from_iter(command.iter().flat_map(|word| word.expanded(&folder)));
            match Vec::from_iter(words.iter().map(String::as_str))[..] {
                ["cd", inner] => folder.push(inner),
                ref words => run(&folder, words).unwrap_or_else(|it| panic!("{words:?}: {it}")),
            }
        }
        self
    }
}

#[derive(Default)]
struct Word {
    text: String,
    is_pattern: bool,
}

impl Word {
    /// A pattern that matches nothing stays as it is.
    fn expanded(&self, folder: &Path) -> Vec<String> {
        let mut names = Vec::new();
        if self.is_pattern {
            let pattern =
                format!("{}/{}", glob::Pattern::escape(folder.to_str().unwrap()), self.text);
            let options = glob::MatchOptions {
                require_literal_leading_dot: true,
                ..glob::MatchOptions::new()
            };
            let found = glob::glob_with(&pattern, options).unwrap();
            names.extend(found.map(|path| path.unwrap().display().to_string()));
        }
        if names.is_empty() { vec![self.text.clone()] } else { names }
    }
}

fn commands(script: &str) -> Vec<Vec<Word>> {
    let (mut commands, mut words, mut word) = (Vec::new(), Vec::new(), None::<Word>);
    let mut is_quoted = false;
    for c in script.chars().chain([';']) {
        if is_quoted || !" ;\n".contains(c) {
            let word = word.get_or_insert_default();
            if c == '\'' {
                is_quoted = !is_quoted;
            } else {
                word.text.push(c);
                word.is_pattern |= !is_quoted && "*?[".contains(c);
            }
            continue;
        }
        words.extend(word.take());
        if c != ' ' && !words.is_empty() {
            commands.push(std::mem::take(&mut words));
        }
    }
    commands
}

fn run(folder: &Path, words: &[&str]) -> io::Result<()> {
    let each = |names: &[&str], step: &dyn Fn(PathBuf) -> io::Result<()>| {
        names.iter().try_for_each(|name| step(folder.join(name)))
    };
    let open = |file: PathBuf| File::options().write(true).create(true).truncate(false).open(file);
    match words {
        ["mkdir", "-p", names @ ..] => each(names, &fs::create_dir_all),
        ["mkdir", names @ ..] => each(names, &fs::create_dir),
        ["rm", "-f" | "-rf", names @ ..] => {
            each(names, &|path| if path.exists() { remove(path) } else { Ok(()) })
        }
        ["rm", "-r", names @ ..] => each(names, &remove),
        ["rm", names @ ..] => each(names, &fs::remove_file),
        ["mv", names @ .., to] => {
            each(names, &|from| fs::rename(&from, destination(&from, folder.join(to))))
        }
        ["cp", "-r", names @ .., to] | ["cp", names @ .., to] => {
            each(names, &|from| copy(&from, &destination(&from, folder.join(to))))
        }
        ["touch", names @ ..] => each(names, &|file| open(file).map(drop)),
        ["backdate", names @ ..] => each(names, &|file| {
            open(file)?.set_modified(UNIX_EPOCH + Duration::from_secs(1_000_000_000))
        }),
        ["truncate", "-s", size, names @ ..] => each(names, &|file| {
            let (file, size) = (open(file)?, size.parse::<i64>().unwrap());
            let start = if size < 0 { file.metadata()?.len() } else { 0 };
            file.set_len(start.saturating_add_signed(size))
        }),
        ["overwrite", offset, text, names @ ..] => each(names, &|file| {
            let mut file = File::options().write(true).open(file)?;
            file.seek(SeekFrom::Start(offset.parse().unwrap()))?;
            file.write_all(text.as_bytes())
        }),
        ["echo", text @ .., ">", file] => fs::write(folder.join(file), text.join(" ") + "\n"),
        ["echo", text @ .., ">>", file] => {
            writeln!(File::options().append(true).open(folder.join(file))?, "{}", text.join(" "))
        }
        ["sed", "-i", script, names @ ..] => {
            each(names, &|file| fs::write(&file, sed::edited(&fs::read(&file)?, script)))
        }
        ["replace", old, new, names @ ..] => each(names, &|file| {
            let text = sed::as_text(&fs::read(&file)?).replace(old, new);
            fs::write(file, sed::as_bytes(&text))
        }),
        // Windows has no modes.
        ["chmod", ..] if cfg!(windows) => Ok(()),
        ["chmod", arguments @ ..] => {
            let status =
                std::process::Command::new("chmod").args(arguments).current_dir(folder).status()?;
            if status.success() { Ok(()) } else { Err(io::Error::other(status.to_string())) }
        }
        _ => Err(io::ErrorKind::Unsupported.into()),
    }
}

/// Inside `to`, if that is a folder.
fn destination(from: &Path, to: PathBuf) -> PathBuf {
    if to.is_dir() { to.join(from.file_name().unwrap()) } else { to }
}

fn remove(path: PathBuf) -> io::Result<()> {
    if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) }
}

fn copy(from: &Path, to: &Path) -> io::Result<()> {
    if from.is_dir() {
        xtask::tree::copy(from, to).map_err(io::Error::other)
    } else {
        fs::copy(from, to).map(drop)
    }
}
