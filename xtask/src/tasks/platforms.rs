//! Builds and lints for each platform, on Debian.
//!
//! No standard library for Windows or macOS can be had there ready-made. Debian's `rustc-web`
//! comes with its source, so cargo builds one.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use super::{cargo, command, output, project, python_tools, show, target, write_script};

const RUSTC: &str = "/usr/bin/rustc";
const CLIPPY: &str = "/usr/bin/cargo-clippy";
const LIBRARY_SOURCE: &str = "/usr/lib/rustlib/src/rust/library";

/// Apart from the usual one, so that these builds can run beside others.
fn folder() -> PathBuf {
    target().join("cross")
}

#[derive(Clone, Copy, PartialEq)]
pub enum Platform {
    /// x86-64, linked statically
    Linux,
    /// x86-64
    Windows,
    /// Apple silicon, from macOS 11 on
    Macos,
}

impl Platform {
    fn triple(self) -> &'static str {
        match self {
            Self::Linux => "x86_64-unknown-linux-gnu",
            Self::Windows => "x86_64-pc-windows-gnu",
            Self::Macos => "aarch64-apple-darwin",
        }
    }

    /// The variable by which cargo takes a setting for this platform alone.
    pub fn setting(self, name: &str) -> String {
        format!("CARGO_TARGET_{}_{name}", self.triple().to_uppercase().replace('-', "_"))
    }

    /// A command of cargo, such as `build`, for this platform.
    pub fn cargo(self, subcommand: &str, profile: &str) -> Result<Command> {
        let is_lint = subcommand == "clippy";
        let mut cargo =
            if is_lint { command(CLIPPY, &[&"clippy"]) } else { cargo(subcommand, &[]) };
        cargo.args(["--locked", "--profile", profile, "--target", self.triple()]);
        cargo.current_dir(project()).env("CARGO_TARGET_DIR", folder());
        // Flags for a target do not reach build dependencies. Cargo.toml says why those, and the
        // program for macOS, are not stripped.
        if self == Self::Linux {
            cargo.env(self.setting("RUSTFLAGS"), "-C target-feature=+crt-static -C strip=symbols");
            return Ok(cargo);
        }
        ensure!(Path::new(LIBRARY_SOURCE).is_dir(), "install rustc-web and rust-web-src");
        cargo.arg("-Zbuild-std=std,panic_abort").env("RUSTC", RUSTC).env("RUSTC_BOOTSTRAP", "1");
        if self == Self::Windows {
            let flags =
                format!("-Cstrip=symbols\x1f-Lnative={}", self.start_up_objects()?.display());
            cargo.env("CARGO_ENCODED_RUSTFLAGS", flags);
        } else {
            self.link_with_zig(&mut cargo)?;
        }
        Ok(cargo)
    }

    /// Gives the program.
    pub fn build(self, profile: &str) -> Result<PathBuf> {
        let mut build = self.cargo("build", profile)?;
        build.args(["--package", "dcpspan"]);
        show(build)?;
        let name = if self == Self::Windows { "dcpspan.exe" } else { "dcpspan" };
        Ok(folder().join(self.triple()).join(profile).join(name))
    }

    /// `-Zbuild-std` leaves these two out.
    fn start_up_objects(self) -> Result<PathBuf> {
        let folder = folder().join("start-up");
        fs::create_dir_all(&folder)?;
        for name in ["rsbegin", "rsend"] {
            let (source, object) =
                (format!("{LIBRARY_SOURCE}/rtstartup/{name}.rs"), folder.join(format!("{name}.o")));
            let mut compile = command(RUSTC, &[&"--emit=obj", &source, &"-o", &object]);
            compile.args(["--target", self.triple()]).env("RUSTC_BOOTSTRAP", "1");
            output(compile)?;
        }
        Ok(folder)
    }

    /// Zig brings the stubs of macOS's system library, so no SDK of Apple is needed.
    fn link_with_zig(self, cargo: &mut Command) -> Result<()> {
        let tools = python_tools("zig-venv", &["ziglang", "cargo-zigbuild"])?;
        let linker = tools.join("link-for-macos");
        write_script(&linker, r#"exec cargo-zigbuild zig cc -- -target aarch64-macos.11.0 "$@""#)?;
        let path = std::env::var_os("PATH").unwrap_or_default();
        let path = [tools.as_os_str(), &path].join(OsStr::new(":"));
        cargo.env(self.setting("LINKER"), linker).env("PATH", path);
        Ok(())
    }
}

pub fn lint() -> Result<()> {
    for platform in [Platform::Windows, Platform::Macos] {
        let mut clippy = platform.cargo("clippy", "quick")?;
        clippy.args(["--package", "dcpspan", "--all-targets", "--", "-D", "warnings"]);
        show(clippy)?;
    }
    Ok(())
}
