//! What an ingest is to take, read and checked, and what it leaves behind.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use super::choice::{Choice, Incoming, unknown_list};
use super::{IngestOptions, joiner};
use crate::catalog::{Asset, Chunk, Dcp, FoundSet, Reader, Strays, VolumeSet};
use crate::check::{self, CompositionSummary, Credentials, Fate, Package, SignatureSummary};
use crate::command::outcome::{Step, Stop};
use crate::finding::{Finding, Rule, Severity, allow};
use crate::format::mxf::Depth;
use crate::plan::{Header, Layout, Plan, PlanRequest, told_apart};
use crate::storage::FolderSink;
use crate::value::{AssetId, Timestamp, total};

/// What lies beside the set of one ingest.
pub struct Surroundings<'a> {
    reader: Reader<'a>,
    strays: Strays,
    /// All that the run takes, so that a version file finds its original. Empty for a lone set.
    pub packages: Vec<Package>,
    /// The bytes of those packages, by each one's first root.
    sizes: HashMap<Arc<Path>, u64>,
}

impl<'a> Surroundings<'a> {
    /// Also gives the findings about what is in no map or not selected.
    pub fn read(
        reader: Reader<'a>,
        found: &[FoundSet],
        strays: Strays,
        select: &[AssetId],
        earlier: &mut Vec<Finding>,
    ) -> (Self, Vec<Finding>) {
        let mut sets = Vec::new();
        if found.len() > 1 || !strays.is_empty() || !select.is_empty() {
            // Each ingest reads its set again with what its journal adds, and reports those faults.
            for set in found.iter().cloned() {
                sets.push(reader.resolve(set, &strays, &HashMap::new(), &mut Vec::new()));
            }
        }
        let mut packages = Vec::new();
        let mut sizes = HashMap::new();
        let mut findings = Vec::new();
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
                let assets = set.travelling_assets().filter(|asset| is_taken(asset.id));
                let files = assets.flat_map(|asset| &asset.chunks).filter_map(Chunk::found);
                let size = total(files.map(|file| file.length));
                sizes.extend(set.shared_roots().into_iter().take(1).map(|root| (root, size)));
            }
        }
        // Whoever selects a DCP has asked for no other.
        let most = if select.is_empty() { Severity::Error } else { Severity::Warning };
        for finding in check::leftovers(reader.tree, &strays, &sets, Fate::NotCopied, earlier) {
            findings.push(finding.at_most(most));
        }
        (Self { reader, strays, packages, sizes }, findings)
    }

    /// How many bytes the volumes at hand have for one ingest of several.
    pub fn size_of(&self, choice: &Choice) -> u64 {
        let volumes = choice.incoming.found().volumes.values();
        total(volumes.filter_map(|volume| self.sizes.get(&volume.root)).copied())
    }
}

fn assets_of(dcps: &[Dcp]) -> HashSet<AssetId> {
    dcps.iter().flat_map(|dcp| &dcp.items).map(|item| item.id).collect()
}

/// A set or a title, as the volumes at hand and the work of earlier runs show it.
pub struct CheckedSet {
    pub set: VolumeSet,
    /// What the target will hold: the selected DCPs of a set, or a title's joined one.
    pub dcps: Vec<Dcp>,
    pub compositions: Vec<CompositionSummary>,
    pub signatures: Vec<SignatureSummary>,
    /// What was checked, for the checks that wait until the track files have been read.
    pub package: Package,
    header: Header,
    /// `None` if any asset may be wanted: nothing is selected, or a selected PKL is still to come.
    members: Option<HashSet<AssetId>>,
}

impl CheckedSet {
    /// Faults of DCPs that are not wanted do not count.
    pub fn read(
        choice: &Choice,
        surroundings: &Surroundings,
        options: &IngestOptions,
        sink: Option<&FolderSink>,
        findings: &mut Vec<Finding>,
    ) -> Result<Self, Finding> {
        let Choice { incoming, select, .. } = choice;
        let found = match incoming {
            Incoming::Set(found) => found.clone(),
            Incoming::Title(title) => {
                title.with_recorded(sink.map(FolderSink::state).unwrap_or_default())
            }
        };
        let joined = sink.map(|sink| joiner::whole_assets(sink, &found.map)).unwrap_or_default();
        let mut faults = Vec::new();
        let set = surroundings.reader.resolve(found, &surroundings.strays, &joined, &mut faults);
        let mut dcps = set.dcps();
        dcps.retain(|dcp| select.is_empty() || select.contains(&dcp.id));
        let members = members(&set, select, &dcps)?;

        let mut counted: HashSet<AssetId> =
            wanted(&set, members.as_ref()).map(|it| it.id).collect();
        for list in set.packing_lists.iter().filter(|list| select.contains(&list.id)) {
            counted.extend(list.assets.iter().map(|entry| entry.id));
        }
        // These do not travel, but a CPL that uses one must hear of it.
        let absent = set.assets.iter().filter(|asset| asset.is_used && set.is_left_out(asset));
        counted.extend(absent.map(|asset| asset.id));
        let counts = |id| select.is_empty() || counted.contains(&id);
        faults.retain(|fault| fault.asset.is_none_or(counts));
        let package = Package::of(&set, counts, Depth::HeadAndTail);
        let mut checked = check::one(&package, &surroundings.packages, &Credentials::default());

        let date = set.map.issue_date.clone().unwrap_or_else(Timestamp::now);
        let header = Header::new(choice.journal().result_id(), date);
        if let Incoming::Title(title) = incoming {
            let signer = options.signer.as_ref().map(|stored| &stored.signer);
            let joined = title.join(&set, dcps, &header, signer);
            findings.extend(title.check_joined(&set, &joined, &mut checked));
            dcps = vec![joined];
        }
        restore_names(&set, &mut dcps);
        faults.extend(checked.findings);
        findings.extend(allow(faults, &options.allow).into_iter().map(Finding::mended_by_copying));
        let check::Checked { compositions, signatures, .. } = checked;
        Ok(Self { set, dcps, compositions, signatures, package, header, members })
    }

    pub fn wanted(&self) -> Vec<&Asset> {
        wanted(&self.set, self.members.as_ref()).collect()
    }

    /// The single Annex A volume that the ingest will be.
    pub fn plan(&self, findings: &mut Vec<Finding>) -> Step<Plan> {
        let layout = Layout::default();
        let request = PlanRequest::new(&self.dcps, &layout, &self.header, &[]);
        request.plan(findings).ok_or(Stop::AlreadyReported)
    }
}

/// The assets of the selected `dcps`, once all their PKLs have been read.
fn members(
    set: &VolumeSet,
    select: &BTreeSet<AssetId>,
    dcps: &[Dcp],
) -> Result<Option<HashSet<AssetId>>, Finding> {
    let lists = || set.packing_lists.iter().map(|list| list.id);
    match select.iter().find(|&&id| lists().all(|list| list != id)) {
        Some(&unknown) if set.knows_all_lists => Err(unknown_list(unknown, lists())),
        None if !select.is_empty() => Ok(Some(assets_of(dcps))),
        _ => Ok(None),
    }
}

fn wanted<'s>(
    set: &'s VolumeSet,
    members: Option<&HashSet<AssetId>>,
) -> impl Iterator<Item = &'s Asset> {
    set.travelling_assets().filter(move |asset| members.is_none_or(|ids| ids.contains(&asset.id)))
}

/// Gives back each name that `pack` changed only to tell it from another DCP's.
fn restore_names(set: &VolumeSet, dcps: &mut [Dcp]) {
    for item in dcps.iter_mut().flat_map(|dcp| &mut dcp.items) {
        if let Some(original) = set.asset(item.id).and_then(Asset::original_file_name)
            && told_apart(original, item.id) == item.name.file_name()
        {
            item.name = item.name.with_file_name(original);
        }
    }
}
