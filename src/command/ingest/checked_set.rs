//! Reads and checks what an ingest is to take, and says what it leaves behind.

use std::collections::{HashMap, HashSet};

use super::choice::unknown_list;
use super::{Ingest, joiner, names, title};
use crate::catalog::{Asset, Dcp, FoundSet, Reader, Strays, VolumeSet};
use crate::check::{self, Credentials, Fate, Package};
use crate::command::outcome::{Outcome, Step};
use crate::command::track_ends;
use crate::finding::{Finding, Rule, Severity, allow};
use crate::format::mxf::Depth;
use crate::storage::FolderSink;
use crate::value::AssetId;

/// What lies beside the set of one ingest.
pub struct Surroundings {
    strays: Strays,
    /// All that the run takes, so that a version file finds its original. Empty for a lone set.
    packages: Vec<Package>,
}

impl Surroundings {
    /// Also gives the findings about what is in no map or not selected.
    pub fn read(
        reader: Reader,
        found_set: &[FoundSet],
        strays: Strays,
        select: &[AssetId],
        earlier: &mut Vec<Finding>,
    ) -> (Self, Vec<Finding>) {
        let (mut sets, mut packages, mut findings) = (Vec::new(), Vec::new(), Vec::new());
        if found_set.len() > 1 || !strays.is_empty() || !select.is_empty() {
            // Each ingest reads its set again, and reports the faults of that.
            for set in found_set.iter().cloned() {
                sets.push(reader.resolve(set, &strays, &HashMap::new(), &mut Vec::new()));
            }
        }
        for set in &sets {
            let mut taken = HashSet::new();
            if !select.is_empty() {
                let (chosen, others): (Vec<Dcp>, Vec<Dcp>) =
                    set.dcps().into_iter().partition(|dcp| select.contains(&dcp.id));
                taken = assets_of(&chosen);
                for dcp in others.iter().filter(|dcp| !taken.contains(&dcp.id)) {
                    let message =
                        format!("the DCP {} is not selected, and stays behind", dcp.title);
                    findings.push(Rule::LeftBehind.says(message).at_most(Severity::Note));
                }
            }
            if sets.len() > 1 {
                let is_taken = |id| select.is_empty() || taken.contains(&id);
                packages.push(Package::of(set, is_taken, Depth::HeadAndTail));
            }
        }
        // Whoever selects a DCP has asked for no other.
        let most = if select.is_empty() { Severity::Error } else { Severity::Warning };
        for finding in check::leftovers(reader.tree, &strays, &sets, Fate::NotCopied, earlier) {
            findings.push(finding.at_most(most));
        }
        (Self { strays, packages }, findings)
    }
}

fn assets_of(dcps: &[Dcp]) -> HashSet<AssetId> {
    dcps.iter().flat_map(|dcp| &dcp.items).map(|item| item.id).collect()
}

impl Ingest<'_> {
    /// Reads the set from the volumes and from what has been joined. Faults of DCPs that are not
    /// wanted do not count.
    pub(super) fn read(
        &self,
        sink: Option<&FolderSink>,
        outcome: &mut Outcome,
    ) -> Step<(VolumeSet, Package)> {
        let Surroundings { strays, packages } = self.surroundings;
        let mut found_set = self.found_set.clone();
        if self.title.is_some() {
            found_set =
                title::with_recorded(found_set, sink.map(FolderSink::state).unwrap_or_default());
        }
        let joined =
            sink.map(|sink| joiner::whole_assets(sink, &found_set.map)).unwrap_or_default();
        let mut findings = Vec::new();
        let set = self.reader.resolve(found_set, strays, &joined, &mut findings);
        let mut counted: HashSet<AssetId> = self.wanted(&set)?.iter().map(|it| it.id).collect();
        for list in set.packing_lists.iter().filter(|list| self.select.contains(&list.id)) {
            counted.extend(list.assets.iter().map(|entry| entry.id));
        }
        // These do not travel, but a CPL that uses one must hear of it.
        let absent = set.assets.iter().filter(|asset| asset.is_used && set.is_left_out(asset));
        counted.extend(absent.map(|asset| asset.id));
        let counts = |id| self.select.is_empty() || counted.contains(&id);
        findings.retain(|finding| finding.asset.is_none_or(counts));
        let package = Package::of(&set, counts, Depth::HeadAndTail);
        let checked = check::one(&package, packages, &Credentials::default());
        findings.extend(checked.findings);
        (outcome.compositions, outcome.signatures) = (checked.compositions, checked.signatures);
        if let Some((title, joined)) = self.title.zip(names::joined_parts(self, &set)) {
            title::summarize(title, &set, &joined, outcome);
        }
        outcome.add_or_stop(
            allow(findings, &self.options.allow).into_iter().map(Finding::mended_by_copying),
        )?;
        Ok((set, package))
    }

    /// Finishes the check of the compressed track files, now that they have been taken.
    pub(super) fn check_track_ends(&self, package: Package, outcome: &mut Outcome) {
        if outcome.stop_if_failed().is_ok() {
            let (neighbours, findings) = (&self.surroundings.packages, &mut outcome.findings);
            let faults = track_ends::check(self.engine, &[package], neighbours, |_| true, findings);
            findings.extend(allow(faults, &self.options.allow));
        }
    }

    /// Until the selected PKLs have been seen, any asset may be wanted.
    pub(super) fn wanted<'s>(&self, set: &'s VolumeSet) -> Result<Vec<&'s Asset>, Finding> {
        let lists = || set.packing_lists.iter().map(|list| list.id);
        let unread = self.select.iter().find(|id| lists().all(|list| list != **id));
        if let Some(unknown) = unread.filter(|_| set.knows_all_lists) {
            return Err(unknown_list(*unknown, lists()));
        }
        let mut members = None;
        if !self.select.is_empty() && unread.is_none() {
            let mut dcps = set.dcps();
            dcps.retain(|dcp| self.select.contains(&dcp.id));
            members = Some(assets_of(&dcps));
        }
        let is_wanted = |asset: &&Asset| {
            !set.is_left_out(asset) && members.as_ref().is_none_or(|ids| ids.contains(&asset.id))
        };
        Ok(set.assets.iter().filter(is_wanted).collect())
    }
}
