//! The ways in which dcpspan reaches a user.

use std::env::consts::{ARCH, EXE_SUFFIX, OS};
use std::ffi::OsStr;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use xtask::tree;

use super::{Dcpspan, cargo, command, demo, output, project, scratch, show, target};

fn name_and_version(dcpspan: &Dcpspan) -> Result<String> {
    Ok(output(dcpspan.command("--version", &[]))?.trim().replace(' ', "-"))
}

pub fn archive() -> Result<()> {
    let scratch = scratch()?;
    let dcpspan = Dcpspan::build(scratch.path())?;
    let name = format!("{}-{ARCH}-{OS}", name_and_version(&dcpspan)?);
    let root = scratch.path().join(&name);
    tree::copy(&project().join("docs"), &root.join("docs"))?;
    fs::copy(project().join("README.md"), root.join("README.md"))?;
    fs::copy(&dcpspan.binary, root.join(dcpspan.binary.file_name().context("no binary")?))?;
    output(dcpspan.command("man", &[&root.join("man")]))?;
    fs::create_dir(root.join("completions"))?;
    for (shell, file) in [
        ("bash", "dcpspan.bash"),
        ("zsh", "_dcpspan"),
        ("fish", "dcpspan.fish"),
        ("powershell", "dcpspan.ps1"),
    ] {
        fs::write(
            root.join("completions").join(file),
            output(dcpspan.command("completions", &[&shell]))?,
        )?;
    }
    let archive = target().join(format!("{name}.tar.gz"));
    output(command("tar -czf", &[&archive, &"-C", &scratch.path(), &name]))?;
    println!("{}", archive.display());
    Ok(())
}

/// The git install is of the last commit, and the crate is of the files as they are.
pub fn install_check() -> Result<()> {
    let outside = tempfile::tempdir()?;
    let url = format!("file://{}", project().display());
    install(&outside.path().join("git"), &[&"--git", &url, &"dcpspan"])?;
    let name = name_and_version(&Dcpspan::build(outside.path())?)?;
    output(cargo("package --package dcpspan --locked --allow-dirty --no-verify", &[]))?;
    output(command(
        "tar -xzf",
        &[&target().join(format!("package/{name}.crate")), &"-C", &outside.path()],
    ))?;
    install(&outside.path().join("crate"), &[&"--path", &outside.path().join(name)])
}

fn install(root: &Path, source: &[&dyn AsRef<OsStr>]) -> Result<()> {
    fs::create_dir(root)?;
    let mut install = command("cargo install --quiet --locked", source);
    install
        .arg("--root")
        .arg(root)
        .arg("--target-dir")
        .arg(target().join("install"))
        .current_dir(root);
    show(install)?;
    let binary = root.join(format!("bin/dcpspan{EXE_SUFFIX}"));
    ensure!(binary.is_file(), "{} was not installed", binary.display());
    demo::main_job(&Dcpspan { binary, folder: root.to_owned() })
}
