//! Holds KDMs against the compositions that they are for. Only their public part is read, so
//! whether a server has the recipient's key, and whether the keys decrypt, is not known.

use std::collections::BTreeSet;

use serde::Serialize;

use super::Package;
use super::signatures::SignedDocument;
use crate::finding::{Finding, Rule, Severity, words};
use crate::format::document::{Composition, Kdm};
use crate::value::{AssetId, Timestamp, counted, examples, listed};

/// A KDM, and its file as a message should name it.
pub struct KdmFile {
    pub shown: String,
    pub kdm: Kdm,
}

/// The KDMs that were given, and the moment of the screening.
pub struct GivenKdms {
    pub files: Vec<KdmFile>,
    pub at: Timestamp,
}

/// How a KDM that names a composition serves it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct KdmSummary {
    /// Its file.
    pub path: String,
    /// The common name and organization of the server that it was made for.
    pub recipient: String,
    /// When it opens, in its own zone.
    pub not_before: Option<Timestamp>,
    /// When it closes, in its own zone.
    pub not_after: Option<Timestamp>,
    /// Whether it has a key for every key id of the composition.
    pub covers_keys: bool,
    /// Whether it has a signature, and that holds.
    pub signed: bool,
    /// Whether it is open at the moment that was asked about.
    pub open: bool,
    /// Whether its recipient is a cinema server. That of a DKDM is a mastering station.
    pub for_server: bool,
    /// Whether all four are true.
    pub usable: bool,
    /// Whether its window goes beyond its signer's validity, for which some servers refuse it.
    pub beyond_signer: bool,
    /// Why not. Each reason completes "it ...".
    pub faults: Vec<String>,
}

impl KdmFile {
    fn summary(&self, composition: &Composition, at: &Timestamp) -> KdmSummary {
        let kdm = &self.kdm;
        let faults = [
            key_fault(kdm, composition),
            signature_fault(kdm),
            window_fault(kdm, at),
            recipient_fault(kdm),
        ];
        let [covers_keys, signed, open, for_server] = faults.each_ref().map(Option::is_none);
        KdmSummary {
            path: self.shown.clone(),
            recipient: kdm.recipient.as_ref().map_or("no named recipient".into(), |it| it.short()),
            not_before: kdm.not_before.clone(),
            not_after: kdm.not_after.clone(),
            covers_keys,
            signed,
            open,
            for_server,
            usable: faults.iter().all(Option::is_none),
            beyond_signer: check_signers_validity(kdm, &self.shown).is_some(),
            faults: faults.into_iter().flatten().collect(),
        }
    }

    /// A server that is given a ContentAuthenticator looks for it in the CPL's chain (DCI 9.4.3.5).
    fn check_authenticator(&self, composition: &Composition) -> Option<Finding> {
        let wanted = self.kdm.authenticator?;
        let chain = composition.signature.valid().map(|valid| valid.chain.certificates());
        if chain.unwrap_or_default().iter().any(|certificate| certificate.thumbprint() == wanted) {
            return None;
        }
        let shown = &self.shown;
        let title = &composition.title;
        let message = words!(
            "{} asks for a CPL signed under the certificate {wanted}, and that of {title} is not",
            shown
        );
        Some(Rule::KdmAuthenticator.says(message).at(shown))
    }
}

/// What is wrong with a KDM apart from its signature, whatever it is held against.
pub fn faults_of_kdm(kdm: &Kdm, shown: &str) -> Vec<Finding> {
    let mut findings = Vec::from_iter(check_parts(kdm, shown));
    if let Some(fault) = recipient_fault(kdm).filter(|_| kdm.recipient.is_some()) {
        findings.push(Rule::KdmUnusable.says(fault).said_of(shown));
    }
    findings.extend(check_signers_validity(kdm, shown));
    findings
}

/// Barco's servers refuse a window that is not within the validity of the signer's whole chain.
fn check_signers_validity(kdm: &Kdm, shown: &str) -> Option<Finding> {
    let chain = &kdm.signature.valid()?.chain;
    let (opens, closes) = kdm.not_before.as_ref().zip(kdm.not_after.as_ref())?;
    if !opens.is_before(chain.not_before()) && !chain.not_after().is_before(closes) {
        return None;
    }
    let [opens, closes, from, until] =
        [opens, closes, chain.not_before(), chain.not_after()].map(Timestamp::in_utc);
    let message =
        format!("is open from {opens} to {closes}, but its signer is valid from {from} to {until}");
    Some(Rule::KdmBeyondSigner.says(message).said_of(shown))
}

fn check_parts(kdm: &Kdm, shown: &str) -> Option<Finding> {
    let parts = [
        (kdm.composition.is_some(), "CPL id"),
        (kdm.recipient.is_some(), "recipient"),
        (kdm.not_before.is_some() && kdm.not_after.is_some(), "window"),
        (!kdm.key_ids.is_empty() && kdm.keys > 0, "keys"),
        (kdm.signature.is_present(), "signature"),
    ];
    let lacking = listed(parts.iter().filter(|(has_it, _)| !has_it).map(|(_, name)| name));
    let message = words!("{} is no whole KDM: it lacks its {lacking}", shown);
    (!lacking.is_empty()).then(|| Rule::KdmUnusable.says(message).at(shown))
}

fn key_fault(kdm: &Kdm, composition: &Composition) -> Option<String> {
    let wanted: BTreeSet<AssetId> = composition.assets().filter_map(|used| used.key_id).collect();
    let lacking = Vec::from_iter(wanted.difference(&kdm.key_ids).map(|id| id.bare()));
    if !lacking.is_empty() {
        let count = lacking.len();
        let all = counted(wanted.len(), "key");
        let which = examples(&lacking);
        return Some(format!("lacks {count} of the composition's {all}, {which}"));
    }
    let listed = counted(kdm.key_ids.len(), "key");
    let held = kdm.keys;
    (held < kdm.key_ids.len()).then(|| format!("lists {listed}, but holds {held}"))
}

fn signature_fault(kdm: &Kdm) -> Option<String> {
    match kdm.signature.valid() {
        Some(_) => None,
        None => Some(kdm.signature.fault().unwrap_or("is unsigned").into()),
    }
}

/// Only a security manager opens a KDM for a screening, and its certificate has the role SM (430-2).
fn recipient_fault(kdm: &Kdm) -> Option<String> {
    match &kdm.recipient {
        Some(recipient) if recipient.roles().contains(&"SM") => None,
        Some(recipient) => Some(format!(
            "is for {}, which lacks a cinema server's role SM, as the recipient of a DKDM does",
            recipient.short()
        )),
        None => Some("names no recipient".into()),
    }
}

/// Both ends belong to the window.
fn window_fault(kdm: &Kdm, at: &Timestamp) -> Option<String> {
    let (Some(start), Some(end)) = (&kdm.not_before, &kdm.not_after) else {
        return Some("has no window that can be read".into());
    };
    if end.is_before(at) {
        return Some(format!("closed at {}", end.in_both_zones()));
    }
    at.is_before(start).then(|| format!("opens only at {}", start.in_both_zones()))
}

/// Each screen has a KDM of its own, so one that serves another recipient is no excuse.
fn unusable(summary: &KdmSummary, composition: &Composition, is_replaced: bool) -> Finding {
    let KdmSummary { path, recipient, faults, .. } = summary;
    let finding =
        |rest: &str| Rule::KdmUnusable.says(words!("{} {}; {rest}", path, listed(faults))).at(path);
    if is_replaced {
        finding("another KDM serves its recipient").at_most(Severity::Note)
    } else {
        finding(&format!("no other KDM opens {} for {recipient}", composition.title))
    }
}

impl GivenKdms {
    /// For an encrypted composition: each KDM that names it, and what is wrong.
    pub(super) fn check(&self, composition: &Composition) -> (Vec<KdmSummary>, Vec<Finding>) {
        let own = self.files.iter().filter(|it| it.kdm.composition == Some(composition.id));
        let (files, summaries): (Vec<&KdmFile>, Vec<KdmSummary>) =
            own.map(|file| (file, file.summary(composition, &self.at))).unzip();
        let judged = || files.iter().zip(&summaries);
        let served = Vec::from_iter(
            judged().filter(|(_, it)| it.usable).map(|(file, _)| &file.kdm.recipient),
        );
        if served.is_empty() {
            let fault = self.none_usable(composition, &summaries).of_composition(composition.id);
            return (summaries, fault.into());
        }
        let mut findings = Vec::new();
        for (file, summary) in judged() {
            if summary.usable {
                findings.extend(SignedDocument::of_kdm(&file.kdm, &file.shown).findings());
                findings.extend(check_signers_validity(&file.kdm, &file.shown));
                findings.extend(file.check_authenticator(composition));
            } else {
                findings.push(unusable(
                    summary,
                    composition,
                    served.contains(&&file.kdm.recipient),
                ));
            }
        }
        (summaries, findings)
    }

    fn none_usable(&self, composition: &Composition, summaries: &[KdmSummary]) -> Finding {
        let title = &composition.title;
        let id = composition.id.bare();
        if !summaries.is_empty() {
            let faults =
                summaries.iter().take(5).map(|it| format!("{} {}", it.path, listed(&it.faults)));
            let at = self.at.in_both_zones();
            let faults = Vec::from_iter(faults).join("; ");
            return Rule::KdmMissing.says(format!("no KDM opens {title} at {at}: {faults}"));
        }
        let namesake = self.files.iter().find(|it| it.kdm.title == *title);
        let hint =
            namesake.map(|it| format!("; {} has its title, but is for another CPL", it.shown));
        let hint = hint.unwrap_or_default();
        Rule::KdmMissing.says(format!("no KDM names {title}, whose CPL is {id}{hint}"))
    }

    /// Names the KDMs that were held against nothing.
    pub(super) fn unmatched(&self, packages: &[Package]) -> Vec<Finding> {
        let compositions = packages.iter().flat_map(|package| &package.compositions);
        let encrypted = compositions.filter(|composition| composition.is_encrypted());
        let ids: BTreeSet<AssetId> = encrypted.map(|composition| composition.id).collect();
        let mut findings = Vec::new();
        for KdmFile { shown, kdm } in &self.files {
            if kdm.composition.is_none_or(|id| !ids.contains(&id)) {
                let title = &kdm.title;
                let message =
                    words!("{} is a KDM for {title:?}, and names no encrypted CPL at hand", shown);
                findings.push(Rule::KdmUnmatched.says(message).at(shown));
            }
        }
        findings
    }
}
