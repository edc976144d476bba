//! Holds each CPL against the files that it uses.

use std::collections::HashMap;

use super::inventory::{Content, Known};
use crate::document::{Composition, ReelAsset};
use crate::finding::{Finding, Rule, Severity};
use crate::mxf::{EssenceKind, TrackFile};
use crate::value::AssetId;

pub fn compositions(known: &[Known]) -> impl Iterator<Item = (&Known, &Composition)> {
    known.iter().filter_map(|it| {
        if let Content::Composition(composition) = &it.content {
            Some((it, composition))
        } else {
            None
        }
    })
}

/// A track file takes the CPL's hash as the one to have; the pass that copies it checks that.
pub fn check(known: &mut [Known], version_file: bool) -> Vec<Finding> {
    let positions: HashMap<AssetId, usize> =
        known.iter().enumerate().map(|(at, it)| (it.item.id, at)).collect();
    let uses: Vec<(String, ReelAsset)> = compositions(known)
        .flat_map(|(own, composition)| {
            composition.assets().map(|used| (own.item.shown(), used.clone()))
        })
        .collect();
    let mut findings = Vec::new();
    for (playlist, used) in uses {
        let Some(Known { item, content }) = positions.get(&used.id).map(|&at| &mut known[at])
        else {
            let rule = if version_file { Rule::CplExternal } else { Rule::CplAssetMissing };
            findings.push(
                rule.says(format!(
                    "{playlist} uses {} as {}, and no file given has that id",
                    used.id, used.role
                ))
                .of_asset(used.id)
                .at(playlist),
            );
            continue;
        };
        let mut faults = if let Content::Track(track) = content {
            disagreements(&used, track)
        } else {
            Vec::new()
        };
        if let Some(hash) = used.hash {
            let own = *item.hash.get_or_insert(hash);
            item.hash_is_listed = true;
            faults.extend(
                (own != hash).then(|| {
                    Rule::CplHashMismatch.says(format!("the hash {hash}, but it has {own}"))
                }),
            );
        }
        let name = |fault: Finding| {
            Finding { message: format!("{playlist} gives {} {fault}", item.shown()), ..fault }
                .of_asset(item.id)
                .at(&item.name)
        };
        findings.extend(faults.into_iter().map(name));
    }
    findings
}

fn disagreements(used: &ReelAsset, track: &TrackFile) -> Vec<Finding> {
    let mismatch = |text: String| Rule::CplTrackMismatch.says(text);
    let key = |id: Option<AssetId>| id.map_or_else(|| "none".into(), |id| id.to_string());
    let end = used
        .played()
        .map(|played| played.saturating_add(used.entry_point))
        .filter(|&end| end > track.duration);
    let timing = match used.edit_rate.filter(|&rate| rate != track.edit_rate) {
        Some(rate) => {
            Some(mismatch(format!("the edit rate {rate}, but the file has {}", track.edit_rate)))
        }
        None => {
            used.intrinsic_duration.filter(|&all| all != track.duration).or(end).map(|duration| {
                let finding = mismatch(format!(
                    "a duration of {duration}, but the file has {} edit units",
                    track.duration
                ));
                // Subtitles are timed by their own text, and writers differ on where such a file ends.
                if track.kind == EssenceKind::TimedText {
                    finding.at_most(Severity::Warning)
                } else {
                    finding
                }
            })
        }
    };
    let cipher = (used.key_id != track.key_id).then(|| {
        mismatch(format!("the key id {}, but the file has {}", key(used.key_id), key(track.key_id)))
    });
    timing.into_iter().chain(cipher).collect()
}
