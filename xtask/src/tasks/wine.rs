//! Runs programs for Windows under Wine, in a prefix of its own.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::Result;
use tempfile::TempDir;

use super::platforms::Platform;
use super::{Dcpspan, command, output, scratch, show, write_script};

/// Rust's standard library takes random bytes from a library that Wine 8 lacks. This one hands the
/// call on to an older one. It stays in the prefix, and is never shipped.
const RANDOM_BYTES: &str =
    "LIBRARY bcryptprimitives\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n";

pub struct Wine(TempDir);

impl Wine {
    pub fn start() -> Result<Self> {
        let wine = Self(scratch()?);
        let prefix = wine.prefix();
        fs::create_dir(&prefix)?;
        let settings = "WINEDEBUG=-all WINEDLLOVERRIDES=mscoree,mshtml= LC_ALL=C.UTF-8";
        let script =
            format!("export WINEPREFIX='{}' {settings}\nexec wine \"$@\"", prefix.display());
        write_script(&wine.runner(), &script)?;
        // A server that stays spares each run its start. Its services would keep a pipe open.
        let mut boot = Command::new(wine.runner());
        boot.arg("wineboot");
        for mut step in [wine.server("--persistent"), boot] {
            step.stdout(Stdio::null()).stderr(Stdio::null());
            show(step)?;
        }
        let exports = wine.0.path().join("random.def");
        fs::write(&exports, RANDOM_BYTES)?;
        let library = prefix.join("drive_c/windows/system32/bcryptprimitives.dll");
        output(command("x86_64-w64-mingw32-gcc -shared", &[&exports, &"-o", &library]))?;
        Ok(wine)
    }

    fn prefix(&self) -> PathBuf {
        self.0.path().join("prefix")
    }

    /// A script that runs its arguments in this prefix.
    fn runner(&self) -> PathBuf {
        self.0.path().join("run")
    }

    fn server(&self, option: &str) -> Command {
        let mut server = command("wineserver", &[&option]);
        server.env("WINEPREFIX", self.prefix());
        server
    }

    pub fn dcpspan(&self, program: &Path, folder: &Path) -> Result<Dcpspan> {
        let binary = self.0.path().join("dcpspan");
        let (runner, program) = (self.runner(), program.display());
        write_script(&binary, &format!("exec '{}' '{program}' \"$@\"", runner.display()))?;
        Ok(Dcpspan { binary, folder: folder.to_owned() })
    }

    /// Makes a folder, and shows it as a drive such as `e:`, or as a share such as `unc/nas/dcp`.
    pub fn attach(&self, name: &str, folder: &Path) -> Result<()> {
        let link = self.prefix().join("dosdevices").join(name);
        fs::create_dir_all(folder)?;
        fs::create_dir_all(link.parent().unwrap_or(&link))?;
        output(command("ln -sfn", &[&folder, &link])).map(drop)
    }

    /// Runs the tests as they are built for Windows. Without a filter it runs them all.
    pub fn test(&self, profile: &str, filters: &[String]) -> Result<()> {
        let mut test = Platform::Windows.cargo("test", profile)?;
        test.env(Platform::Windows.setting("RUNNER"), self.runner());
        test.args(["--package", "dcpspan", "--lib", "--test", "cli", "--no-fail-fast", "--"])
            .args(filters);
        show(test)
    }
}

impl Drop for Wine {
    fn drop(&mut self) {
        // It fails only if the server has ended already.
        let _ = self.server("--kill").status().and_then(|_| self.server("--wait").status());
    }
}
