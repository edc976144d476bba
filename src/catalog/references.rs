//! What documents say of each other: PKLs of assets, CPLs of track files, subtitles of fonts.

use std::collections::{HashMap, HashSet};

use super::listing::percent_decoded;
use super::{Asset, AssetKind, VolumeSet};
use crate::document::{Composition, Subtitle};
use crate::finding::{Finding, Rule};
use crate::value::{AssetId, RelPath, counted, listed};

pub fn link_subtitles(
    set: &mut VolumeSet,
    subtitles: Vec<(AssetId, Subtitle)>,
    findings: &mut Vec<Finding>,
) {
    let travelling = || set.assets.iter().filter(|asset| !set.is_left_out(asset));
    let decoded =
        travelling().filter_map(|asset| Some((percent_decoded(&asset.name)?.folded(), asset.id)));
    let by_name: HashMap<String, AssetId> =
        decoded.chain(travelling().map(|asset| (asset.name.folded(), asset.id))).collect();
    let by_exact_name: HashMap<RelPath, AssetId> =
        travelling().map(|asset| (asset.name.clone(), asset.id)).collect();
    for (id, subtitle) in subtitles {
        let Some(own) = set.asset(id) else { continue };
        let mut used = Vec::new();
        for reference in &subtitle.resources {
            let literal = own.name.follow(reference);
            let spellings =
                literal.iter().cloned().chain(literal.as_ref().and_then(percent_decoded));
            let mut found = spellings.filter_map(|path| {
                Some((*by_exact_name.get(&path).or(by_name.get(&path.folded()))?, path))
            });
            match found.next() {
                Some(resource) => used.push(resource),
                None => {
                    let message =
                        format!("{} uses {reference}, which is not in the package", own.shown());
                    findings
                        .extend(set.weigh(own.blame(Rule::SubtitleResourceMissing.says(message))));
                }
            }
        }
        set.subtitle_resources.insert(id, used.iter().map(|(resource, _)| *resource).collect());
        for (resource, path) in used {
            // A player looks for the name in the subtitle file, so that spelling is the one to keep.
            if let Some(asset) =
                set.asset_mut(resource).filter(|asset| !asset.kind.is_document() && asset.id != id)
            {
                (asset.name, asset.kind) = (path, AssetKind::Resource);
            }
        }
    }
    adopt_by_folder(set);
}

/// A font or image that no subtitle file is known to use stays with the nearest one above it.
fn adopt_by_folder(set: &mut VolumeSet) {
    let used: HashSet<AssetId> = set.subtitle_resources.values().flatten().copied().collect();
    let of_kind = |kind| set.assets.iter().filter(move |asset| asset.kind == kind);
    let subtitles: HashMap<_, AssetId> =
        of_kind(AssetKind::Subtitle).rev().map(|asset| (asset.name.parent(), asset.id)).collect();
    for orphan in of_kind(AssetKind::Resource).filter(|asset| !used.contains(&asset.id)) {
        let above = std::iter::successors(Some(orphan.name.parent()), |folder| {
            folder.as_ref().map(RelPath::parent)
        });
        if let Some(subtitle) = above.filter_map(|folder| subtitles.get(&folder)).next() {
            set.subtitle_resources.entry(*subtitle).or_default().push(orphan.id);
        }
    }
}

pub fn check(set: &VolumeSet) -> Vec<Finding> {
    let mut findings = Vec::new();
    for asset in &set.assets {
        if set.is_unlisted(asset) {
            let fate = if set.is_left_out(asset) {
                "it is absent or empty, and is left out"
            } else {
                "it is carried along unchecked"
            };
            findings.push(asset.blame(
                Rule::AssetUnlisted.says(format!("{} is in no PKL; {fate}", asset.shown())),
            ));
        } else if asset.listing.is_some() && asset.listed_hash().is_none() {
            let message = format!(
                "the PKL has no Hash for {}, so the source could not be checked",
                asset.shown()
            );
            findings.push(asset.blame(Rule::HashAbsent.says(message)));
        }
    }
    findings.extend(
        set.compositions.iter().flat_map(|composition| check_composition(set, composition)),
    );
    findings
}

fn check_composition(set: &VolumeSet, composition: &Composition) -> Vec<Finding> {
    let playlist = set.asset(composition.id).map(|asset| asset.shown()).unwrap_or_default();
    let mut seen = HashSet::new();
    let faults = composition.assets().filter_map(|used| {
        let asset = set.asset(used.id)?;
        let finding = match used.hash.zip(asset.listed_hash()) {
            Some((own, listed)) if own != listed => Rule::CplHashMismatch.says(format!(
                "{playlist} gives {} the hash {own}, but the PKL says {listed}",
                asset.name
            )),
            _ if set.is_unlisted(asset) => Rule::CplAssetUnlisted
                .says(format!("{playlist} uses {}, which is in no PKL", asset.name)),
            _ => return None,
        };
        seen.insert(used.id).then(|| asset.blame(finding))
    });
    faults.collect()
}

/// A version file's references are resolved by any of the sets given.
pub fn external(sets: &[VolumeSet]) -> Vec<Finding> {
    let mut findings = Vec::new();
    for (set, composition) in
        sets.iter().flat_map(|set| set.compositions.iter().map(move |it| (set, it)))
    {
        let Some(playlist) = set.asset(composition.id) else { continue };
        let (mut absent, mut seen) = (Vec::new(), HashSet::new());
        for used in
            composition.assets().filter(|used| set.asset(used.id).is_none() && seen.insert(used.id))
        {
            let offered: Vec<_> = sets.iter().filter_map(|other| other.asset(used.id)).collect();
            let contradicts = |asset: &&&Asset| {
                used.hash.zip(asset.listed_hash()).is_some_and(|(own, listed)| own != listed)
            };
            if let Some(asset) = offered.iter().find(contradicts) {
                let message = format!(
                    "{} gives {} another hash than its PKL does",
                    playlist.shown(),
                    asset.shown()
                );
                findings.push(asset.blame(Rule::CplHashMismatch.says(message)));
            }
            absent.extend(offered.is_empty().then(|| used.id.bare()));
        }
        if !absent.is_empty() {
            let (count, ids) = (counted(absent.len(), "asset"), listed(absent.iter().take(3)));
            let such_as = if absent.len() > 3 { "such as " } else { "" };
            let message = format!(
                "{} is a version file (VF): it needs {count} of its original version (OV), {such_as}{ids}",
                playlist.shown()
            );
            findings.push(playlist.blame(Rule::CplExternal.says(message)));
        }
    }
    findings
}
