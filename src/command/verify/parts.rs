//! Shows the packages that are parts of titles under their parts' numbers.

use crate::catalog::VolumeSet;
use crate::check::parts::GivenParts;
use crate::command::outcome::{Outcome, PartReport, VolumeReport, VolumeState};
use crate::plan::parts::annotation_in;

fn as_part(report: VolumeReport, part: PartReport) -> VolumeReport {
    let (index, of) = (part.part, part.title.parts);
    let (set, titles) = (Some(part.title.set), vec![part.title.name.clone()]);
    VolumeReport { index, of, set, titles, parts: vec![part], is_part: true, ..report }
}

/// Each title's parts come first, together and in order, with those that are missing.
pub fn show(sets: &[VolumeSet], given: &GivenParts, outcome: &mut Outcome) {
    let mut parts: Vec<VolumeReport> = Vec::new();
    for set in sets {
        let (Some(mark), roots) = (set.part(), set.shared_roots()) else { continue };
        let is_its_own =
            |it: &mut VolumeReport| roots.iter().any(|root| it.root.as_deref() == Some(root));
        let is_recut = annotation_in(&set.map).is_some_and(|(division, _)| division.has_cuts());
        let part = PartReport { part: mark.part(), title: mark.title, is_recut };
        for finding in outcome.findings.iter_mut().filter(|it| it.root.is_some()) {
            if finding.may_be_in_set(&roots) && finding.volume.is_some() {
                finding.volume = Some(part.part);
            }
        }
        parts
            .extend(outcome.volumes.extract_if(.., is_its_own).map(|it| as_part(it, part.clone())));
    }
    for title in given.titles() {
        let Some(seen) = parts.iter().find(|it| it.parts[0].title == *title).cloned() else {
            continue;
        };
        for part in given.missing(title) {
            let (state, files) = (VolumeState::Missing, Vec::new());
            let missing =
                VolumeReport { state, root: None, holder: None, used: 0, files, ..seen.clone() };
            parts.push(as_part(missing, PartReport { part, ..seen.parts[0].clone() }));
        }
    }
    parts.sort_by_cached_key(|report| (report.parts[0].title.clone(), report.index));
    outcome.volumes.splice(0..0, parts);
}
