//! ClairMeta, in a virtual environment under target/.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use super::{command, output, project, target};

pub struct ClairMeta(PathBuf);

impl ClairMeta {
    pub fn install() -> Result<Self> {
        let environment = target().join("venv");
        let python = environment.join("bin/python");
        if !python.exists() {
            output(command("python3 -m venv", &[&environment]))?;
        }
        let mut pip = Command::new(&python);
        pip.args(["-m", "pip", "install", "--quiet", "clairmeta==1.6.3"]);
        output(pip)?;
        Ok(Self(python))
    }

    /// See clairmeta_check.py for the modes.
    pub fn command(&self, mode: &str, paths: &[impl AsRef<Path>]) -> Command {
        let mut command = Command::new(&self.0);
        command
            .arg(project().join("xtask/clairmeta_check.py"))
            .arg(mode)
            .args(paths.iter().map(AsRef::as_ref));
        command
    }

    /// The checks that fail, a line each.
    pub fn faults(&self, dcp: &Path) -> Result<Vec<String>> {
        self.faults_in("dcp", &[dcp])
    }

    pub fn faults_in(&self, mode: &str, paths: &[impl AsRef<Path>]) -> Result<Vec<String>> {
        let result = self.command(mode, paths).output()?;
        let faults: Vec<String> =
            String::from_utf8_lossy(&result.stdout).lines().map(String::from).collect();
        anyhow::ensure!(
            result.status.success() == faults.is_empty(),
            "ClairMeta broke: {}",
            String::from_utf8_lossy(&result.stderr)
        );
        Ok(faults)
    }
}
