//! What an outcome says of titles in parts: their new documents stand in for the source's.

use std::collections::HashSet;

use crate::catalog::{AssetKind, Item, Origin};
use crate::check::{SignatureState, SignedKind, new_document};
use crate::command::outcome::Outcome;
use crate::command::source::Source;
use crate::finding::{Finding, Rule, Severity};
use crate::plan::parts::IssuedTitle;
use crate::value::{AssetId, listed};

/// A server refuses encrypted content whose PKL or CPL is unsigned.
pub fn lacks_signer(source: &Source, titles: &[IssuedTitle]) -> Option<Finding> {
    let encrypted = Vec::from_iter(titles.iter().filter(|it| it.is_encrypted).map(|it| &it.name));
    (source.signer.is_none() && !encrypted.is_empty()).then(|| {
        Rule::SignerNeeded.says(format!(
            "the parts of {} are encrypted, so packing them needs --sign DIR; `dcpspan signer new DIR --organization NAME` makes a signer. The KDMs hold as they are",
            listed(encrypted)
        ))
    })
}

pub fn show(titles: &[IssuedTitle], outcome: &mut Outcome) {
    for title in titles {
        outcome.findings.extend(title.findings.iter().cloned());
        let items = || title.packages.iter().flat_map(|package| &package.dcp.items);
        let delivered: HashSet<AssetId> = items().map(|item| item.id).collect();
        let is_piece = |item: &&Item| {
            item.kind == AssetKind::TrackFile && !matches!(item.origin, Origin::Source)
        };
        let pieces = Vec::from_iter(items().filter(is_piece).map(|item| item.id));
        for summary in &mut outcome.compositions {
            if let Some(&new) = title.new_playlists.get(&summary.id) {
                summary.follow_cut(new, &delivered, &pieces);
            }
        }
        drop_old_documents(title, outcome);
    }
    for dcp in titles.iter().flat_map(|title| &title.packages).map(|package| &package.dcp) {
        let Some(draft) = &dcp.draft else { continue };
        for item in dcp.items.iter().filter(|item| matches!(item.origin, Origin::Made)) {
            let kind = match item.kind {
                AssetKind::PackingList => SignedKind::PackingList,
                AssetKind::Composition => SignedKind::Composition,
                _ => continue,
            };
            let (summary, findings) = new_document(kind, item.name.as_str(), &draft.list);
            outcome.signatures.push(summary);
            outcome.findings.extend(findings);
        }
    }
}

/// The source's PKLs do not travel, and nor does a CPL that has a reel cut.
fn drop_old_documents(title: &IssuedTitle, outcome: &mut Outcome) {
    let is_dropped =
        |id: &AssetId| title.lists.contains(id) || title.new_playlists.contains_key(id);
    let dropped = outcome.signatures.extract_if(.., |it| match it.id {
        Some(id) => is_dropped(&id),
        // One that `master` would have made.
        None if !title.is_being_mastered => false,
        None => it.document == SignedKind::PackingList || !title.new_playlists.is_empty(),
    });
    let signed =
        Vec::from_iter(dropped.filter(|it| it.state != SignatureState::Unsigned).map(|it| it.path));
    let drafts = || title.packages.iter().filter_map(|package| package.dcp.draft.as_ref());
    if !signed.is_empty() && drafts().all(|draft| draft.signer.is_none()) {
        let message = format!(
            "the parts have unsigned documents in place of the signed {}; --sign signs them",
            listed(signed)
        );
        outcome.findings.push(Rule::NotSigned.says(message).at_most(Severity::Warning));
    }
    let is_of_old_list =
        |it: &Finding| it.asset.map_or(title.is_being_mastered, |id| is_dropped(&id));
    outcome.findings.retain(|it| it.rule != Rule::PklUnsigned || !is_of_old_list(it));
}
