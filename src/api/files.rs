//! Reads the files that a user keeps: profiles, saved plans and signers.

use std::path::{Path, PathBuf};

use crate::command::signer;
use crate::finding::Rule;
use crate::storage::{Disk, Tree};
use crate::value::limits;
use crate::{Finding, Organization, Plan, Profile, SavedPlan, Signer};

fn read(file: &Path, rule: Rule) -> Result<Vec<u8>, Finding> {
    Disk.read_start(file, 2 * limits::DOCUMENT_BYTES)
        .map_err(|error| rule.says(format!("cannot be read: {error}")).in_file(file.display()))
}

impl Profile {
    /// A built-in profile, or the one in a file. A built-in name wins over a file of that name, which
    /// `./name` still reaches.
    pub fn open(name_or_file: impl AsRef<Path>) -> Result<Self, Finding> {
        let given = name_or_file.as_ref();
        match Self::built_in(&given.to_string_lossy()) {
            Err(_) if Disk.describe(given).is_ok() || given.extension().is_some() => {
                let bytes = read(given, Rule::ProfileInvalid)?;
                Self::from_bytes(bytes).map_err(|fault| fault.in_file(given.display()))
            }
            built_in => built_in,
        }
    }

    /// Every profile that is built in.
    pub fn all_built_in() -> Result<Vec<Self>, Finding> {
        Self::built_in_names().map(Self::built_in).collect()
    }

    /// What it is called.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it is for, in a line.
    pub fn description(&self) -> &str {
        &self.description
    }
}

impl SavedPlan {
    /// Reads and checks a plan that this release or an earlier one has saved.
    pub fn open(file: impl AsRef<Path>) -> Result<Self, Finding> {
        let file = file.as_ref();
        Self::parse(read(file, Rule::PlanInvalid)?).map_err(|fault| fault.in_file(file.display()))
    }

    /// Where the source was when the plan was made.
    pub fn sources(&self) -> &[PathBuf] {
        &self.sources
    }

    /// The profile to open the source with.
    pub fn profile(&self) -> &Profile {
        &self.plan.profile
    }

    /// Its volumes.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }
}

impl Signer {
    /// Writes a new `chain.pem` and `key.pem` into a folder. It replaces nothing.
    pub fn create(folder: impl AsRef<Path>, organization: &Organization) -> Result<Self, Finding> {
        signer::create(&Disk, folder.as_ref(), organization)
    }

    /// Reads a folder with a chain and its key in PEM, or one file with both.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Finding> {
        Self::read(&Disk, folder.as_ref())
    }

    /// What is wrong or unusual about it. With an error, every call that would sign refuses it.
    pub fn check(&self) -> Vec<Finding> {
        [self.findings(&Disk), self.departures()].concat()
    }
}
