//! What is shown of signatures, signers and KDMs.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::inspection::field;
use super::printable;
use crate::check::{CompositionSummary, KdmSummary, SignatureState, SignatureSummary, SignedKind};
use crate::command::signer::SignerReport;
use crate::value::{Timestamp, counted, listed};

/// Beyond this, a composition's KDMs are only counted. `--json` always has them all.
const KDMS_SHOWN: usize = 25;

const ONLY_UNCHANGED: &str =
    "A signature shows only that nothing changed, not who signed; verify --trust checks that.";
const KDM_ONLY_UNCHANGED: &str =
    "A KDM's signature shows only that nothing changed. Who signed it is not checked.";

/// Who signed what, a sentence for each name. Every copy of DCP-o-matic has a key of its own under
/// one name, so its certificates are counted.
pub fn signers(signatures: &[SignatureSummary]) -> Vec<String> {
    let mut groups = BTreeMap::<_, Vec<&SignatureSummary>>::new();
    for summary in signatures {
        if let Some(signer) = &summary.signer {
            groups.entry((&signer.name, summary.trusted)).or_default().push(summary);
        }
    }
    let mut lines = Vec::new();
    for ((name, trusted), signed) in groups {
        let signers = signed.iter().filter_map(|summary| summary.signer.as_ref());
        let several = match HashSet::<_>::from_iter(signers.map(|it| it.thumbprint)).len() {
            1 => String::new(),
            count => format!(", with {count} different certificates"),
        };
        let trust = match trusted {
            Some(true) => ", trusted",
            Some(false) => ", NOT TRUSTED",
            None => "",
        };
        lines.push(format!("Signer of {}: {name}{several}{trust}.", documents(&signed)));
    }
    lines.extend(caveats(signatures));
    lines
}

/// What valid signatures do not show, unless their signers were held against trusted roots.
pub fn caveats<'a>(signatures: impl IntoIterator<Item = &'a SignatureSummary>) -> Vec<String> {
    let mut caveats = BTreeSet::new();
    for summary in signatures {
        if summary.state == SignatureState::Valid && summary.trusted.is_none() && !summary.new {
            let is_kdm = summary.document == SignedKind::Kdm;
            caveats.insert(if is_kdm { KDM_ONLY_UNCHANGED } else { ONLY_UNCHANGED });
        }
    }
    caveats.into_iter().map(String::from).collect()
}

fn documents(signed: &[&SignatureSummary]) -> String {
    let mut counts = Vec::new();
    for (kind, noun) in [(SignedKind::PackingList, "PKL"), (SignedKind::Composition, "CPL")] {
        for (is_new, noun) in [(true, format!("new {noun}")), (false, noun.into())] {
            let count = signed.iter().filter(|it| it.document == kind && it.new == is_new).count();
            if count > 0 {
                counts.push(counted(count, &noun));
            }
        }
    }
    listed(counts)
}

/// How one document's signature stands.
pub fn signature(summary: &SignatureSummary) -> String {
    match (&summary.signer, summary.state) {
        (Some(signer), _) => format!("valid, by {}", signer.name),
        (None, SignatureState::Unsigned) => "none".into(),
        (None, SignatureState::Unchecked) => "not checked".into(),
        (None, _) => "INVALID".into(),
    }
}

/// What was and was not checked of the KDMs.
pub fn kdm_scope(at: &Timestamp) -> [String; 2] {
    [
        format!("KDMs were checked for {}.", at.in_both_zones()),
        "No key was decrypted, and no recipient was held against a server.".into(),
    ]
}

/// A sentence for each KDM that names the composition. Those that do not serve come first.
pub fn kdms(composition: &CompositionSummary) -> Vec<String> {
    if composition.has_kdm.is_some() && composition.kdms.is_empty() {
        return vec!["No KDM names it.".into()];
    }
    let mut sorted = Vec::from_iter(&composition.kdms);
    sorted.sort_by_key(|summary| summary.usable);
    let mut lines = Vec::from_iter(sorted.iter().take(KDMS_SHOWN).map(|it| kdm(it)));
    if sorted.len() > KDMS_SHOWN {
        lines.push(format!("And {}.", counted(sorted.len() - KDMS_SHOWN, "more KDM")));
    }
    lines
}

/// When a composition's key opens and closes. Of several that serve, it is the first to close.
pub fn key_window(composition: &CompositionSummary) -> Option<[&Timestamp; 2]> {
    let has_usable = composition.has_kdm == Some(true);
    let kdms = composition.kdms.iter().filter(|kdm| kdm.usable == has_usable);
    let windows = kdms.filter_map(|kdm| Some([kdm.not_before.as_ref()?, kdm.not_after.as_ref()?]));
    windows.min_by_key(|[_, closes]| closes.unix_seconds())
}

fn kdm(summary: &KdmSummary) -> String {
    let KdmSummary { path, recipient, .. } = summary;
    let keys = if summary.covers_keys { "has all its keys" } else { "LACKS KEYS" };
    let signed = if summary.signed { "is validly signed" } else { "IS NOT VALIDLY SIGNED" };
    let window = match (&summary.not_before, &summary.not_after) {
        (_, Some(end)) if summary.open => format!("is open until {}", end.in_both_zones()),
        (Some(start), Some(end)) => {
            format!(
                "IS NOT OPEN, but only from {} to {}",
                start.in_both_zones(),
                end.in_both_zones()
            )
        }
        _ => "HAS NO WINDOW".into(),
    };
    let mut text = format!("{path}, for {recipient}, names it, {keys}, {signed} and {window}.");
    if !summary.for_server {
        text += " It is NOT FOR A CINEMA SERVER.";
    }
    if summary.beyond_signer {
        text += " Some servers REFUSE it, as its window is not within its signer's validity.";
    }
    text
}

/// What `signer new` and `signer show` print.
impl std::fmt::Display for SignerReport {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&signer(self).join("\n"))
    }
}

fn signer(SignerReport { signer, key_file, certificates }: &SignerReport) -> Vec<String> {
    let mut lines = vec![
        signer.name.clone(),
        field("Valid", format!("{} to {}", signer.not_before.in_utc(), signer.not_after.in_utc())),
        field("Key", format!("{key_file} matches the leaf; keep it secret")),
    ];
    for (position, certificate) in certificates.iter().enumerate() {
        let place = match position {
            0 => "Leaf",
            _ if position + 1 == certificates.len() && signer.root.is_some() => "Root",
            _ => "Intermediate",
        };
        lines.push(field(place, &certificate.subject));
        let serial = &certificate.serial;
        let thumbprint = certificate.thumbprint;
        lines.push(field("", format!("serial {serial}, thumbprint {thumbprint}")));
    }
    lines.iter().map(|line| printable(line)).collect()
}
