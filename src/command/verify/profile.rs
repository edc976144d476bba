//! Holds a set against a Map Profile.

use std::collections::HashMap;

use crate::catalog::{Asset, VolumeSet};
use crate::finding::{Finding, Rule, Severity};
use crate::profile::{Rules, Split};
use crate::value::{ByteSize, RelPath, VolumeIndex};

/// A profile that was asked for is `binding`: then each breach is an error.
pub fn check(set: &VolumeSet, rules: &Rules, binding: bool) -> Vec<Finding> {
    let mut findings = Vec::new();
    let mut seen: HashMap<String, &RelPath> = HashMap::new();
    let mut other_style = None;
    for asset in &set.assets {
        for (chunk, (path, style)) in
            asset.chunks.iter().filter_map(|chunk| Some((chunk, chunk.path.as_ref()?)))
        {
            let collision = seen.insert(path.folded(), path).map(|other| {
                Rule::PathCollision
                    .says(format!("the paths {other} and {path} are the same, regardless of case"))
            });
            findings.extend(
                rules
                    .paths
                    .check(path)
                    .into_iter()
                    .chain(collision)
                    .map(|finding| asset.blame_chunk(chunk, finding)),
            );
            other_style = other_style.or(Some(path).filter(|_| *style != rules.paths.style));
        }
        findings.extend(check_chunks(asset, rules));
    }
    // Annex A asks for both a URL and a relative path, so either is right unless a profile decides.
    if let Some(path) = other_style.filter(|_| binding) {
        findings.push(
            Rule::PathStyle
                .says(format!(
                    "the profile writes paths as {}, and this map does not",
                    rules.paths.write(path)
                ))
                .at(path),
        );
    }
    if !rules.span && set.map.volume_count > VolumeIndex::FIRST {
        findings.push(Rule::ProfileSpanned.says(format!(
            "the set has {} volumes, but the profile allows one",
            set.map.volume_count
        )));
    }
    let raise = |finding: Finding| {
        if binding && finding.rule != Rule::PathStyle {
            finding.with_severity(Severity::Error)
        } else {
            finding
        }
    };
    findings.into_iter().map(raise).filter_map(|finding| set.weigh(finding)).collect()
}

fn check_chunks(asset: &Asset, rules: &Rules) -> Vec<Finding> {
    let count = asset.chunks.len();
    let split = (count > 1 && rules.split == Split::Never).then(|| {
        asset.blame(
            Rule::ProfileChunked.says(format!("{} is split into {count} chunks", asset.name)),
        )
    });
    let sizes = asset.chunks.iter().enumerate().filter_map(|(position, chunk)| {
        let (size, path) = (chunk.size()?, chunk.rel_path()?);
        let fault = if size > rules.max_file_size {
            format!("is larger than the profile's {}", ByteSize(rules.max_file_size).exact())
        } else if position + 1 < count && size % rules.alignment != 0 {
            format!("is not a multiple of {} bytes long", rules.alignment)
        } else {
            return None;
        };
        Some(asset.blame_chunk(chunk, Rule::ProfileChunkSize.says(format!("{path} {fault}"))))
    });
    split.into_iter().chain(sizes).collect()
}
