//! `signer`, and the `--sign` of the commands that write.

use super::args::{SignArg, SignerCommand};
use super::commands::Shown;
use crate::check::{SignatureSummary, left_unsigned};
use crate::command::outcome::Outcome;
use crate::command::pack::Destination;
use crate::command::signer::{self, StoredSigner};
use crate::command::source::Source;
use crate::finding::Finding;
use crate::format::document::Signer;
use crate::storage::Disk;

impl SignerCommand {
    pub fn run(&self) -> Result<(Outcome, Shown), Finding> {
        let stored = match self {
            Self::New { folder, organization } => signer::create(&Disk, folder, organization)?,
            Self::Show { folder } => StoredSigner::read(&Disk, folder)?,
        };
        let findings = [stored.findings(&Disk), stored.departures()].concat();
        Ok((Outcome { findings, ..Outcome::default() }, Shown::Signer(stored.report())))
    }
}

/// The signer of one run, if it has one. It is fit to sign with.
pub struct Signing {
    stored: Option<StoredSigner>,
    warnings: Vec<Finding>,
}

impl SignArg {
    /// `volumes` is where the run is to write.
    pub fn resolve(&self, volumes: &Destination) -> Result<Signing, Finding> {
        let Some(given) = &self.sign else {
            return Ok(Signing { stored: None, warnings: Vec::new() });
        };
        let stored = StoredSigner::read(&Disk, given)?;
        stored.keep_off(volumes, &Disk)?;
        let findings = stored.findings(&Disk);
        match findings.iter().find(|finding| finding.is_error()) {
            Some(fault) => Err(fault.clone()),
            None => Ok(Signing { stored: Some(stored), warnings: findings }),
        }
    }
}

impl Signing {
    pub fn signer(&self) -> Option<&Signer> {
        self.stored.as_ref().map(|stored| &stored.signer)
    }

    pub fn keep_key_out_of(&self, source: &Source) -> Result<(), Finding> {
        self.stored.as_ref().map_or(Ok(()), |stored| stored.keep_out_of(source, &Disk))
    }

    /// What the user must know of the signer, and of the documents that it does not sign.
    pub fn findings(&self, signatures: &[SignatureSummary]) -> Vec<Finding> {
        let unsigned = self.stored.as_ref().and_then(|_| left_unsigned(signatures));
        self.warnings.iter().cloned().chain(unsigned).collect()
    }

    /// Checks a source, and gives it the signer and what is to be said of that.
    pub fn admit(&self, mut source: Source) -> Result<Source, Finding> {
        self.keep_key_out_of(&source)?;
        source.findings.extend(self.warnings.iter().cloned());
        source.signer = self.signer().cloned();
        Ok(source)
    }
}
