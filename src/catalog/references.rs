//! What documents say of each other: PKLs of assets, CPLs of track files, subtitles of fonts.

use std::collections::{HashMap, HashSet};

use super::listing::percent_decoded;
use super::{AssetKind, VolumeSet};
use crate::finding::{Finding, Remedy, Rule, Severity, words};
use crate::format::document::Subtitle;
use crate::value::{AssetId, RelPath, Standard};

/// The paths that a subtitle file may mean by a font or an image.
pub fn spellings_of_reference(
    subtitle: &RelPath,
    reference: &str,
) -> impl Iterator<Item = RelPath> + use<> {
    let literal = subtitle.follow(reference);
    let decoded = literal.as_ref().and_then(percent_decoded);
    literal.into_iter().chain(decoded)
}

pub fn link_subtitles(
    set: &mut VolumeSet,
    subtitles: Vec<(AssetId, Subtitle)>,
    findings: &mut Vec<Finding>,
) {
    let decoded = set
        .travelling_assets()
        .filter_map(|asset| Some((percent_decoded(&asset.name)?.folded(), asset.id)));
    let by_name: HashMap<String, AssetId> = decoded
        .chain(set.travelling_assets().map(|asset| (asset.name.folded(), asset.id)))
        .collect();
    let by_exact_name: HashMap<RelPath, AssetId> =
        set.travelling_assets().map(|asset| (asset.name.clone(), asset.id)).collect();
    for (id, subtitle) in subtitles {
        set.subtitle_ids.insert(id, subtitle.id);
        let Some(own) = set.asset(id) else { continue };
        let mut used = Vec::new();
        for reference in &subtitle.resources {
            let mut found = spellings_of_reference(&own.name, reference).filter_map(|path| {
                Some((*by_exact_name.get(&path).or(by_name.get(&path.folded()))?, path))
            });
            match found.next() {
                Some(resource) => used.push(resource),
                None => {
                    let message =
                        words!("{} uses {reference}, which is not in the package", own.shown());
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
                asset.name = path;
                asset.kind = AssetKind::Resource;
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
        let mut above: Vec<Option<RelPath>> = vec![None];
        above.extend(orphan.name.folders().map(Some));
        if let Some(subtitle) = above.iter().rev().find_map(|folder| subtitles.get(folder)) {
            set.subtitle_resources.entry(*subtitle).or_default().push(orphan.id);
        }
    }
}

/// Marks what the CPLs use, and keeps their hashes for assets whose PKL has none.
pub fn link_compositions(set: &mut VolumeSet) {
    let uses: Vec<_> =
        set.compositions.iter().flat_map(|it| it.assets()).map(|it| (it.id, it.hash)).collect();
    for (id, hash) in uses {
        if let Some(asset) = set.asset_mut(id) {
            asset.is_used = true;
            asset.hash_in_cpl = asset.hash_in_cpl.or(hash);
        }
    }
}

/// Names the assets that no PKL vouches for.
pub fn check_listings(set: &VolumeSet) -> Vec<Finding> {
    let mut findings = Vec::new();
    for asset in &set.assets {
        if set.is_unlisted(asset) && asset.kind == AssetKind::Composition && !set.is_left_out(asset)
        {
            let message = words!("{} is a CPL in no PKL, so no server ingests it", asset.shown());
            let fault = Rule::AssetUnlisted.says(message).with_severity(Severity::Error);
            findings.push(asset.blame(fault.with_remedy(Remedy::ListPlaylist)));
        } else if set.is_unlisted(asset) {
            let fate = match (set.is_left_out(asset), asset.listed_hash()) {
                (true, _) => "it is absent or empty, and is left out",
                (false, Some(_)) => "it is carried along, and held against the CPL's hash",
                (false, None) => "it is carried along unchecked",
            };
            let message = words!("{} is in no PKL; {fate}", asset.shown());
            findings.push(asset.blame(Rule::AssetUnlisted.says(message)));
        } else if asset.listing.as_ref().is_some_and(|listing| listing.hash.is_none()) {
            let (fate, most) = match (asset.hash_in_cpl, set.standard()) {
                (Some(_), Standard::Interop) => ("the CPL's is used", Severity::Note),
                (Some(_), Standard::Smpte) => ("the CPL's is used", Severity::Warning),
                (None, _) => ("the source could not be checked", Severity::Warning),
            };
            let message = words!("the PKL has no Hash for {}, so {fate}", asset.shown());
            findings.push(asset.blame(Rule::HashAbsent.says(message).at_most(most)));
        }
    }
    findings
}
