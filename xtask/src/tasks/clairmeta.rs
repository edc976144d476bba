//! ClairMeta, in a virtual environment under target/.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use super::{project, python_tools};

pub struct ClairMeta(PathBuf);

impl ClairMeta {
    pub fn install() -> Result<Self> {
        Ok(Self(python_tools("venv", &["clairmeta==1.6.3"])?.join("python")))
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
