//! A signer's folder: making one, and reading one of ours or a house's own.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, io};

use serde::Serialize;

use crate::catalog::Dcp;
use crate::check::{Purpose, SignerFacts, chain_departures};
use crate::command::destination::Destination;
use crate::finding::{Finding, Rule, words};
use crate::format::certificate::pem::{self, PemFile};
use crate::format::certificate::{Chain, NewSigner, Organization};
use crate::format::document::Signer;
use crate::storage::{FileKind, NewFile, Readers, Storage, Tree, is_same_file, write_new_files};
use crate::value::{Digest, RelPath, Standard, Timestamp, is_litter, limits, listed};

const CHAIN_FILE: &str = "chain.pem";
const KEY_FILE: &str = "key.pem";
/// What DCP-o-matic and the usual OpenSSL scripts call their files.
const ENDINGS: [&str; 5] = ["pem", "key", "crt", "cer", "chain"];

/// A chain of certificates and the key of its leaf, as they lie in a folder.
#[derive(Clone)]
pub struct StoredSigner {
    pub(crate) signer: Signer,
    given: PathBuf,
    key_file: PathBuf,
    /// Every file that was read and has a key, be it this signer's or another's.
    key_files: Vec<PathBuf>,
}

/// What `signer` shows, in the form of its JSON. It has nothing of the key.
#[derive(Serialize)]
pub struct SignerReport {
    pub(crate) signer: SignerFacts,
    pub(crate) key_file: String,
    /// The leaf first.
    pub(crate) certificates: Vec<CertificateFacts>,
}

#[derive(Serialize)]
pub struct CertificateFacts {
    pub subject: String,
    pub issuer: String,
    pub serial: String,
    pub thumbprint: Digest,
    pub not_before: Timestamp,
    pub not_after: Timestamp,
}

/// Writes a new chain and its key, and reads them back.
pub fn create(
    storage: &dyn Storage,
    folder: &Path,
    organization: &Organization,
) -> Result<StoredSigner, Finding> {
    if storage.find(folder)?.is_none() {
        storage.create_root(folder).map_err(|error| Finding::io("make", folder, &error))?;
    } else if !storage.is_folder(folder) {
        return Err(Finding::not_a_folder(folder));
    }
    // Ours would be read in place of a house's own, whose files have other names.
    if let Some(file) = files_in(storage, folder)?.first() {
        let message = words!("{} exists, and a signer is never replaced", file.display());
        return Err(Rule::FileInTheWay.says(message).at(file.display()));
    }
    let NewSigner { chain, key } =
        NewSigner::make(organization, &Timestamp::now()).map_err(|error| {
            Finding::io("make a key for", folder, &io::Error::other(error.to_string()))
        })?;
    let files = [
        NewFile { name: KEY_FILE, bytes: key.as_bytes(), readers: Readers::Owner },
        NewFile { name: CHAIN_FILE, bytes: chain.as_bytes(), readers: Readers::Everyone },
    ];
    write_new_files(folder, &files)?;
    StoredSigner::read(storage, folder)
}

/// The caller prefixes the error with the file's name.
pub fn read_pem(tree: &dyn Tree, file: &Path) -> Result<PemFile, String> {
    let bytes = tree.read_start(file, limits::PEM_BYTES + 1);
    let bytes = bytes.map_err(|error| format!("cannot be read: {error}"))?;
    if bytes.len() as u64 > limits::PEM_BYTES {
        return Err("is too large for a file of certificates".into());
    }
    pem::parse(bytes).map_err(|fault| fault.to_string())
}

/// The files of a folder that are named like a certificate or a key.
fn files_in(tree: &dyn Tree, folder: &Path) -> Result<Vec<PathBuf>, Finding> {
    let mut files = Vec::new();
    for entry in tree.entries(folder)? {
        let ending = RelPath::named(&entry.name).extension();
        if ENDINGS.contains(&ending.as_str()) && !is_litter(&entry.name) {
            files.push(entry.path);
        }
    }
    Ok(files)
}

fn invalid(path: &Path, fault: &str) -> Finding {
    Rule::SignerInvalid.says(fault).said_of(path.display())
}

/// The files to read for a folder, or for one file that has both chain and key.
fn files_of(tree: &dyn Tree, given: &Path) -> Result<Vec<PathBuf>, Finding> {
    let ours = [CHAIN_FILE, KEY_FILE].map(|name| given.join(name));
    match tree.describe(given) {
        Err(error) => Err(invalid(given, &format!("cannot be read as a signer: {error}"))),
        Ok(found) if found.kind != FileKind::Folder => Ok(vec![given.to_owned()]),
        Ok(_) if ours.iter().all(|file| tree.is_taken(file)) => Ok(ours.into()),
        Ok(_) => files_in(tree, given),
    }
}

impl fmt::Debug for StoredSigner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Signer").field("folder", &self.given).finish_non_exhaustive()
    }
}

impl StoredSigner {
    /// Who its leaf certificate says that it is.
    pub fn facts(&self) -> SignerFacts {
        SignerFacts::of(self.signer.chain())
    }

    /// It may still be unfit to sign with; [`Self::findings`] tells.
    pub(crate) fn read(tree: &dyn Tree, given: &Path) -> Result<Self, Finding> {
        let mut certificates = Vec::new();
        let mut keys = Vec::new();
        let mut key_fault = None;
        for file in files_of(tree, given)? {
            let read = read_pem(tree, &file).map_err(|fault| invalid(&file, &fault))?;
            certificates.extend(read.certificates);
            keys.extend(read.keys.into_iter().map(|key| (Arc::new(key), file.clone())));
            key_fault = key_fault.or(read.key_fault.map(|fault| invalid(&file, fault)));
        }
        let chains = Chain::all_among(&certificates);
        let mut signers = Vec::new();
        for chain in &chains {
            signers
                .extend(keys.iter().find_map(|(key, file)| Some((Signer::new(chain, key)?, file))));
        }
        let leaves = listed(chains.iter().map(|chain| chain.leaf().subject.short()));
        let fault = match (&signers[..], key_fault) {
            ([(signer, key_file)], _) => {
                return Ok(Self {
                    signer: signer.clone(),
                    given: given.to_owned(),
                    key_file: key_file.to_path_buf(),
                    key_files: keys.iter().map(|(_, file)| file.clone()).collect(),
                });
            }
            ([], Some(fault)) => return Err(fault),
            ([], None) if chains.is_empty() => format!("has no certificate, as in a {CHAIN_FILE}"),
            ([], None) if keys.is_empty() => format!("has no private key, as in a {KEY_FILE}"),
            ([], None) => format!("has a key that does not match its leaf certificate, {leaves}"),
            _ => format!("has several signers, and which is meant is not clear: {leaves}"),
        };
        Err(invalid(given, &fault))
    }

    /// An error means that it must not sign.
    pub(crate) fn findings(&self, tree: &dyn Tree) -> Vec<Finding> {
        let chain = self.signer.chain();
        let now = Timestamp::now();
        let mut faults = Vec::new();
        if !chain.is_complete() {
            let issuer = chain.top().issuer.short();
            faults
                .push(format!("has a chain that reaches no root: add the certificate of {issuer}"));
        }
        if chain.not_after().is_before(&now) {
            faults.push(format!("has a chain that expired on {}", chain.not_after().in_utc()));
        } else if now.is_before(chain.not_before()) {
            faults.push(format!(
                "has a chain that is valid only from {}",
                chain.not_before().in_utc()
            ));
        }
        let mut findings = Vec::from_iter(faults.iter().map(|fault| invalid(&self.given, fault)));
        // Other systems do not say who may read a file.
        if cfg!(unix) && tree.describe(&self.key_file).is_ok_and(|found| found.is_public) {
            let shown = self.key_file.display();
            findings
                .push(Rule::KeyExposed.says(words!("{} is readable by everyone", shown)).at(shown));
        }
        findings
    }

    /// What a SMPTE document signed with it would be warned of.
    pub(crate) fn departures(&self) -> Vec<Finding> {
        chain_departures(self.signer.chain(), Purpose::Content(Standard::Smpte))
    }

    /// Refuses a signer that is unfit, or whose key lies where a volume is to be. Gives its warnings.
    pub(crate) fn admit(
        &self,
        volumes: &Destination,
        tree: &dyn Tree,
    ) -> Result<Vec<Finding>, Finding> {
        if let Some(file) = self.key_files.iter().find(|file| volumes.has_on_a_volume(tree, file)) {
            return Err(would_travel(file, "lies where the delivery is to go"));
        }
        let findings = self.findings(tree);
        match findings.iter().find(|finding| finding.is_error()) {
            Some(fault) => Err(fault.clone()),
            None => Ok(findings),
        }
    }

    /// A map or a subtitle file can name any file as an asset.
    pub(crate) fn keep_out_of(&self, dcps: &[Dcp], tree: &dyn Tree) -> Result<(), Finding> {
        for key_file in &self.key_files {
            let length = tree.examine(key_file)?.length;
            let mut files = dcps.iter().flat_map(|dcp| &dcp.items).flat_map(|item| &item.segments);
            if files.any(|it| it.length == length && is_same_file(tree, it.path(), key_file)) {
                return Err(would_travel(key_file, "is one of the delivery's files"));
            }
        }
        Ok(())
    }

    /// Its whole chain, to show or to serialise.
    pub fn report(&self) -> SignerReport {
        let chain = self.signer.chain();
        let mut certificates = Vec::new();
        for certificate in chain.certificates() {
            certificates.push(CertificateFacts {
                subject: certificate.subject.to_string(),
                issuer: certificate.issuer.to_string(),
                serial: certificate.serial.clone(),
                thumbprint: certificate.thumbprint(),
                not_before: certificate.not_before.clone(),
                not_after: certificate.not_after.clone(),
            });
        }
        let key_file = self.key_file.display().to_string();
        SignerReport { signer: self.facts(), key_file, certificates }
    }
}

fn would_travel(key_file: &Path, fault: &str) -> Finding {
    let shown = key_file.display();
    Rule::KeyInDelivery.says(words!("the private key {} {fault}", shown)).at(shown)
}
