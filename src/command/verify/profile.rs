//! Holds a set against a Map Profile.

use std::collections::HashMap;

use crate::catalog::{Asset, VolumeSet};
use crate::finding::{Amount, Finding, Rule, Severity, words};
use crate::profile::{Profile, Rules, Split};
use crate::value::{RelPath, VolumeIndex};

/// Each breach of a profile that was asked for is an error. Without one, Annex A gives the rules.
pub fn check(set: &VolumeSet, profile: Option<&Profile>) -> Vec<Finding> {
    let annex_a = Rules::default();
    let rules = profile.map_or(&annex_a, |profile| &profile.rules);
    let mut findings = Vec::new();
    let mut seen: HashMap<String, &RelPath> = HashMap::new();
    let mut other_style = None;
    for asset in &set.assets {
        for (chunk, (path, style)) in
            asset.chunks.iter().filter_map(|chunk| Some((chunk, chunk.path.as_ref()?)))
        {
            let mut faults = rules.paths.check(path);
            if let Some(other) = seen.insert(path.folded(), path) {
                let message =
                    words!("the paths {} and {} are the same, regardless of case", other, path);
                faults.push(Rule::PathCollision.says(message));
            }
            findings.extend(faults.into_iter().map(|fault| asset.blame_chunk(chunk, fault)));
            if *style != rules.paths.style {
                other_style.get_or_insert(path);
            }
        }
        findings.extend(check_chunks(asset, rules));
    }
    // Annex A asks for both a URL and a relative path, so either is right unless a profile decides.
    if let Some(path) = other_style.filter(|_| profile.is_some()) {
        findings.push(
            Rule::PathStyle
                .says(words!(
                    "the profile writes paths as {}, and this map does not",
                    rules.paths.write(path)
                ))
                .at(path),
        );
    }
    if !rules.span && set.map.volume_count > VolumeIndex::FIRST {
        findings.push(Rule::ProfileSpanned.says(words!(
            "the set has {volumes} volumes, but the profile allows one",
            volumes = set.map.volume_count.get()
        )));
    }
    let raise = |finding: Finding| {
        if profile.is_some() && finding.rule != Rule::PathStyle {
            finding.with_severity(Severity::Error)
        } else {
            finding
        }
    };
    findings.into_iter().map(raise).filter_map(|finding| set.weigh(finding)).collect()
}

fn check_chunks(asset: &Asset, rules: &Rules) -> Vec<Finding> {
    let count = asset.chunks.len();
    let mut findings = Vec::new();
    if count > 1 && rules.split == Split::Never {
        let message = words!("{} is split into {chunks} chunks", asset.name, chunks = count);
        findings.push(asset.blame(Rule::ProfileChunked.says(message)));
    }
    for (position, chunk) in asset.chunks.iter().enumerate() {
        let Some((size, path)) = chunk.size().zip(chunk.rel_path()) else { continue };
        let fault = if size > rules.max_file_size {
            words!(
                "is larger than the profile's {limit}",
                limit = Amount::exact(rules.max_file_size)
            )
        } else if position + 1 < count && size % rules.alignment != 0 {
            words!(
                "is not a multiple of {alignment} bytes long",
                alignment = Amount::bytes(rules.alignment)
            )
        } else {
            continue;
        };
        findings.push(
            asset.blame_chunk(chunk, Rule::ProfileChunkSize.says(words!("{} {}", path, fault))),
        );
    }
    findings
}
