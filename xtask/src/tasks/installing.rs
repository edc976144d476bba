//! Installs with cargo, as a user who has Rust would.

use std::env::consts::EXE_SUFFIX;
use std::ffi::OsStr;
use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};

use super::{Dcpspan, cargo, command, demo, output, project, show, target};

/// The git install is of the last commit, and the crate is of the files as they are.
pub fn run() -> Result<()> {
    let outside = tempfile::tempdir()?;
    let url = format!("file://{}", project().display());
    let installed = install(&outside.path().join("git"), &[&"--git", &url, &"dcpspan"])?;
    let name = installed.name_and_version()?;
    output(cargo("package --package dcpspan --locked --allow-dirty --no-verify", &[]))?;
    output(command(
        "tar -xzf",
        &[&target().join(format!("package/{name}.crate")), &"-C", &outside.path()],
    ))?;
    install(&outside.path().join("crate"), &[&"--path", &outside.path().join(name)]).map(drop)
}

fn install(root: &Path, source: &[&dyn AsRef<OsStr>]) -> Result<Dcpspan> {
    fs::create_dir(root)?;
    let mut install = command("cargo install --quiet --locked --profile quick", source);
    install
        .arg("--root")
        .arg(root)
        .arg("--target-dir")
        .arg(target().join("install"))
        .current_dir(root);
    show(install)?;
    let binary = root.join(format!("bin/dcpspan{EXE_SUFFIX}"));
    ensure!(binary.is_file(), "{} was not installed", binary.display());
    let installed = Dcpspan { binary, folder: root.to_owned() };
    demo::main_job(&installed)?;
    Ok(installed)
}
