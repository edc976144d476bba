//! Reads what `--trust` and `--kdm` name.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::VerifyOptions;
use crate::catalog::{Identity, identify, is_kdm, read_document};
use crate::check::{Credentials, GivenKdms, KdmFile};
use crate::command::loose_files::{self, Archives, LooseFile};
use crate::command::signer::read_pem;
use crate::finding::{Finding, Rule, Severity, any_error, words};
use crate::format::certificate::Certificate;
use crate::format::document::{Document, DocumentKind, Encoding};
use crate::storage::{SourceTree, Tree, real_path};
use crate::value::Timestamp;

pub fn read(
    tree: &SourceTree,
    roots: &[PathBuf],
    options: &VerifyOptions,
    findings: &mut Vec<Finding>,
) -> Result<Credentials, Finding> {
    let mut credentials = Credentials::default();
    for file in &options.trust {
        credentials.trusted.extend(trusted(tree, file)?);
    }
    if !options.kdms.is_empty() {
        // A shell gives `--kdm *.xml` one file, and makes roots of the others.
        let among_roots = roots.iter().filter(|root| is_kdm(tree, root));
        let mut files = Vec::new();
        for given in options.kdms.iter().chain(among_roots) {
            files.extend(kdms_in(tree, given, findings));
        }
        let mut seen = HashSet::new();
        files.retain(|file| seen.insert(real_path(tree, file.shown.as_ref())));
        let at = options.at.clone().unwrap_or_else(Timestamp::now);
        credentials.kdms = Some(GivenKdms { files, at });
    }
    Ok(credentials)
}

/// Leaves out each note that calls a KDM unchecked which has been given with `--kdm` too.
pub fn without_checked_kdms(
    tree: &dyn Tree,
    credentials: &Credentials,
    leftovers: Vec<Finding>,
) -> impl Iterator<Item = Finding> {
    let real = move |path: &str| real_path(tree, path.as_ref());
    let given = credentials.kdms.iter().flat_map(|kdms| &kdms.files);
    let checked: HashSet<PathBuf> = given.map(|file| real(&file.shown)).collect();
    let is_checked = move |path: &str| !checked.is_empty() && checked.contains(&real(path));
    leftovers
        .into_iter()
        .filter(move |it| it.rule != Rule::KdmApart || !it.path().is_some_and(&is_checked))
}

fn trusted(tree: &dyn Tree, file: &Path) -> Result<Vec<Certificate>, Finding> {
    let fault = match read_pem(tree, file) {
        Ok(read) if !read.certificates.is_empty() => return Ok(read.certificates),
        Ok(_) => "holds no certificate in PEM".into(),
        Err(fault) => fault,
    };
    Err(Rule::Usage.says(words!("--trust: {} {fault}", file.display())).at(file.display()))
}

/// KDMs come with letters and other paperwork, which is passed over.
fn kdms_in(tree: &SourceTree, given: &Path, findings: &mut Vec<Finding>) -> Vec<KdmFile> {
    let mut kdms = Vec::new();
    let mut faults = Vec::new();
    for file in loose_files::list(tree, &[given.to_owned()], Archives::Opened, &mut faults) {
        let is_expected = file.is_named || file.name.extension() == "xml";
        match read_kdm(tree, &file, is_expected) {
            Ok(kdm) => kdms.extend(kdm),
            Err(fault) if file.is_named || fault.rule.is_failed_read() => faults.push(fault),
            Err(fault) => faults.push(fault.at_most(Severity::Warning)),
        }
    }
    faults.retain(|fault| fault.rule != Rule::FileUnknown);
    if kdms.is_empty() && !any_error(&faults) {
        let shown = given.display();
        faults.push(Rule::KdmUnreadable.says(words!("{} holds no KDM", shown)).at(shown));
    }
    findings.extend(faults);
    kdms
}

/// `None` for a file that is something else.
fn read_kdm(
    tree: &dyn Tree,
    file: &LooseFile,
    is_expected: bool,
) -> Result<Option<KdmFile>, Finding> {
    let path = file.file.path();
    let shown = path.display().to_string();
    match identify(tree, path) {
        Identity::Document(glance) if glance.kind == DocumentKind::Kdm => {}
        // It may be a KDM that is empty, or cannot be opened.
        Identity::Unknown if is_expected => {}
        _ => return Ok(None),
    }
    let (parsed, _) = read_document(tree, path, file.file.length, Encoding::Utf8)?;
    match (parsed.document, parsed.findings.into_iter().find(Finding::is_error)) {
        (Some(Document::Kdm(kdm)), _) => Ok(Some(KdmFile { shown, kdm })),
        (None, Some(fault)) => Err(Rule::KdmUnreadable.says(*fault.wording).at(shown)),
        _ => Ok(None),
    }
}
