//! The tasks, and the ways of running programs that they share.

pub mod archives;
pub mod bench_drive;
pub mod bench_io;
pub mod bench_look;
pub mod bench_plan;
pub mod bench_wrap;
pub mod calibrate;
pub mod check;
mod cinema_drives;
mod clairmeta;
pub mod conformance;
mod corpus;
pub mod demo;
pub mod dist;
pub mod drives;
mod erase_guards;
mod films;
mod image;
pub mod installing;
mod loop_disk;
mod mishaps;
mod parts;
pub mod platforms;
mod rewrapping;
mod signatures;
mod signed_corpus;
mod unwrapping;
pub mod windows;
pub mod wine;

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use tempfile::TempDir;

pub fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap_or(Path::new("."))
}

pub fn target() -> PathBuf {
    std::env::var_os("CARGO_TARGET_DIR")
        .map_or_else(|| project().join("target"), |folder| project().join(folder))
}

/// On the project's own disk, as the system's temporary folder may be small or in memory.
pub fn scratch() -> Result<TempDir> {
    fs::create_dir_all(target())?;
    Ok(tempfile::Builder::new().prefix("scratch-").tempdir_in(target())?)
}

/// The words of `line`, then `more`.
pub fn command(line: &str, more: &[&dyn AsRef<OsStr>]) -> Command {
    let mut words = line.split_whitespace();
    let mut command = Command::new(words.next().unwrap_or_default());
    command.args(words).args(more);
    command
}

/// Runs a command that must succeed, and gives what it printed.
pub fn output(mut command: Command) -> Result<String> {
    let output =
        command.output().with_context(|| format!("starting {command:?}; is it installed?"))?;
    let printed = String::from_utf8_lossy(&output.stdout).into_owned();
    ensure!(
        output.status.success(),
        "{command:?}: {}\n{printed}{}",
        output.status,
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(printed)
}

/// Runs a command that must succeed, in view.
pub fn show(mut command: Command) -> Result<()> {
    ensure!(
        command.status().with_context(|| format!("starting {command:?}"))?.success(),
        "{command:?} failed"
    );
    Ok(())
}

pub fn cargo(line: &str, more: &[&dyn AsRef<OsStr>]) -> Command {
    let mut command = command(&format!("cargo {line}"), more);
    command.current_dir(project());
    command
}

pub fn write_script(file: &Path, script: &str) -> Result<()> {
    fs::write(file, format!("#!/bin/sh\n{script}\n"))?;
    output(command("chmod +x", &[&file])).map(drop)
}

/// Installs packages in a virtual environment under target/, and gives its folder of programs.
pub fn python_tools(name: &str, packages: &[&str]) -> Result<PathBuf> {
    let environment = target().join(name);
    let programs = environment.join("bin");
    if !programs.join("python").exists() {
        output(command("python3 -m venv", &[&environment]))?;
    }
    let mut pip = Command::new(programs.join("python"));
    pip.args(["-m", "pip", "install", "--quiet"]).args(packages);
    output(pip)?;
    Ok(programs)
}

/// The binary under test, and the folder that it runs in.
#[derive(Clone)]
pub struct Dcpspan {
    pub binary: PathBuf,
    pub folder: PathBuf,
}

impl Dcpspan {
    /// Runs a script in its folder.
    pub fn shell(&self, script: &str) -> Result<()> {
        let mut shell = command("sh -ec", &[&script]);
        shell.current_dir(&self.folder).env("LC_ALL", "C.UTF-8");
        output(shell).map(drop)
    }

    pub fn build(folder: &Path) -> Result<Self> {
        Self::build_with("release", folder)
    }

    /// If `DCPSPAN` names a program, that is taken and nothing is built.
    pub fn build_with(profile: &str, folder: &Path) -> Result<Self> {
        if let Some(program) = std::env::var_os("DCPSPAN") {
            let binary = std::path::absolute(program)?;
            println!("skipped: the build, as DCPSPAN names {}", binary.display());
            return Ok(Self { binary, folder: folder.to_owned() });
        }
        show(cargo("build --locked --package dcpspan --profile", &[&profile]))?;
        let binary =
            target().join(profile).join(format!("dcpspan{}", std::env::consts::EXE_SUFFIX));
        Ok(Self { binary, folder: folder.to_owned() })
    }

    pub fn command(&self, line: &str, more: &[&dyn AsRef<OsStr>]) -> Command {
        let mut command = Command::new(&self.binary);
        command.args(line.split_whitespace()).args(more).current_dir(&self.folder);
        if let Ok(state) = std::path::absolute(self.folder.join("state")) {
            command.env("XDG_STATE_HOME", state);
        }
        command
    }

    /// Such as `dcpspan-0.1.0`.
    pub fn name_and_version(&self) -> Result<String> {
        Ok(output(self.command("--version", &[]))?.trim().replace(' ', "-"))
    }

    pub fn json(&self, line: &str, more: &[&dyn AsRef<OsStr>]) -> Result<Value> {
        let output = self.command(line, more).arg("--json").output()?;
        serde_json::from_slice(&output.stdout)
            .with_context(|| format!("dcpspan {line}: {}", String::from_utf8_lossy(&output.stderr)))
    }

    pub fn expect(&self, code: u8, line: &str, more: &[&dyn AsRef<OsStr>]) -> Result<Value> {
        let result = self.json(line, more)?;
        let more: Vec<_> = more.iter().map(|word| word.as_ref()).collect();
        ensure!(
            result["exit_code"] == code,
            "dcpspan {line} {more:?} did not exit with {code}: {:#}",
            result["findings"]
        );
        Ok(result)
    }
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub fn number(value: &Value) -> Result<u64> {
    value.as_u64().with_context(|| format!("{value} is no number"))
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}

pub fn met(is_met: bool) -> &'static str {
    if is_met { "met" } else { "MISSED" }
}
