//! The release archives. Each is unpacked again, and its program is run where that can be done.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use xtask::tree;

use super::platforms::Platform;
use super::wine::Wine;
use super::{Dcpspan, command, demo, output, project, scratch, target, windows};

const COMPLETIONS: [(&str, &str); 4] = [
    ("bash", "dcpspan.bash"),
    ("zsh", "_dcpspan"),
    ("fish", "dcpspan.fish"),
    ("powershell", "dcpspan.ps1"),
];
/// What every Windows from 10 on has. A library of the compiler would have to be shipped.
const WINDOWS_LIBRARIES: [&str; 8] = [
    "api-ms-win-",
    "bcryptprimitives",
    "kernel32",
    "msvcrt",
    "ntdll",
    "user32",
    "userenv",
    "ws2_32",
];

pub fn run(profile: &str) -> Result<()> {
    let scratch = scratch()?;
    let at = |name: &str| scratch.path().join(name);
    // It writes the man pages and completions of all three.
    let maker = Dcpspan { binary: Platform::Linux.build(profile)?, folder: at("") };
    let pack = |platform: Platform| archive(&maker, platform, &platform.build(profile)?);
    let (linux, windows, macos) =
        (pack(Platform::Linux)?, pack(Platform::Windows)?, pack(Platform::Macos)?);

    ensure_kind(&linux, "static-pie linked")?;
    ensure_kind(&macos, "Mach-O 64-bit arm64 executable")?;
    ensure_aligned_strings(&fs::read(&macos)?)?;
    ensure_needs_only_windows(&windows)?;
    let linux = Dcpspan { binary: linux, folder: at("trial") };
    fs::create_dir(&linux.folder)?;
    demo::main_job(&linux)?;
    windows::run(&Wine::start()?, &windows, &linux)?;
    println!("skipped: the program for macOS cannot be run here");

    // Only what has passed is put out, and a trial never replaces a release.
    let out =
        target().join(if profile == "release" { "dist".into() } else { format!("dist-{profile}") });
    maker.shell("cd archives; sha256sum dcpspan-* > SHA256SUMS")?;
    if out.exists() {
        fs::remove_dir_all(&out)?;
    }
    fs::rename(at("archives"), &out)?;
    print!("\n{}:\n{}", out.display(), fs::read_to_string(out.join("SHA256SUMS"))?);
    Ok(())
}

/// Makes one archive, and gives the program as it comes out of it.
fn archive(maker: &Dcpspan, platform: Platform, program: &Path) -> Result<PathBuf> {
    let (system, ending) = match platform {
        Platform::Linux => ("x86_64-linux", "tar.gz"),
        Platform::Windows => ("x86_64-windows", "zip"),
        Platform::Macos => ("aarch64-macos", "tar.gz"),
    };
    let name = format!("{}-{system}", maker.name_and_version()?);
    let (root, program_name) =
        (maker.folder.join(&name), program.file_name().context("no program")?);
    tree::copy(&project().join("docs"), &root.join("docs"))?;
    fs::copy(project().join("README.md"), root.join("README.md"))?;
    fs::copy(program, root.join(program_name))?;
    if platform != Platform::Windows {
        output(maker.command("man", &[&root.join("man")]))?;
    }
    fs::create_dir(root.join("completions"))?;
    for (shell, file) in COMPLETIONS {
        let script = output(maker.command("completions", &[&shell]))?;
        fs::write(root.join("completions").join(file), script)?;
    }
    let file = format!("archives/{name}.{ending}");
    maker.shell(&format!(
        "mkdir -p archives; bsdtar --uid 0 --gid 0 -caf {file} {name}; rm -r {name}; bsdtar -xf {file}"
    ))?;
    Ok(root.join(program_name))
}

fn ensure_kind(program: &Path, kind: &str) -> Result<()> {
    let found = output(command("file --brief", &[&program]))?;
    ensure!(found.contains(kind), "{} is {found}", program.display());
    Ok(())
}

/// macOS 27 is reported to refuse a 64-bit Mach-O whose string table is not on a multiple of 8.
fn ensure_aligned_strings(mach_o: &[u8]) -> Result<()> {
    const HEADER_BYTES: usize = 32;
    const LC_SYMTAB: usize = 2;
    let number = |at: usize| -> Result<usize> {
        let bytes = mach_o.get(at..).and_then(<[u8]>::first_chunk).context("it is cut short")?;
        Ok(u32::from_le_bytes(*bytes) as usize)
    };
    let mut command = HEADER_BYTES;
    for _ in 0..number(16)? {
        if number(command)? == LC_SYMTAB {
            let strings = number(command + 16)?;
            ensure!(strings % 8 == 0, "the Mach-O's string table is misaligned, at {strings}");
            return Ok(());
        }
        command += number(command + 4)?;
    }
    bail!("the Mach-O has no symbol table")
}

fn ensure_needs_only_windows(program: &Path) -> Result<()> {
    let headers = output(command("x86_64-w64-mingw32-objdump -p", &[&program]))?.to_lowercase();
    let libraries =
        Vec::from_iter(headers.lines().filter_map(|line| line.trim().strip_prefix("dll name: ")));
    let is_of_windows = |library: &&str| WINDOWS_LIBRARIES.iter().any(|it| library.starts_with(it));
    ensure!(!libraries.is_empty() && libraries.iter().all(is_of_windows), "it needs {libraries:?}");
    Ok(())
}

#[test]
fn a_misaligned_string_table_is_refused() {
    for (strings, is_accepted) in [(4096, true), (4100, false)] {
        let header = [0xfeed_facf, 0, 0, 2, 2, 32, 0, 0];
        let words = [&header[..], &[0x1b, 8], &[2, 24, 0, 0, strings, 0]].concat();
        let mach_o = Vec::from_iter(words.into_iter().flat_map(u32::to_le_bytes));
        assert_eq!(ensure_aligned_strings(&mach_o).is_ok(), is_accepted);
    }
}
