//! Whole DCPs on drives, each in a top-level folder with its own map (ISDCF Doc 3).

use std::collections::{BTreeSet, HashMap, HashSet};

use super::capacity::Drive;
use super::manifest::{Manifest, conflicts};
use super::model::{Plan, PlannedMap};
use super::names::Names;
use super::placement::{DisjointSets, DriveCosts, Piece, Placement, PlacementTask, Reserve, Unit};
use super::{Kept, PlanRequest, advice};
use crate::catalog::Dcp;
use crate::finding::{Finding, Rule, Severity};
use crate::profile::{Rules, Split};
use crate::value::{AssetId, RelPath, VolumeIndex, listed};

/// A DCP, with its map's content and its folder on the drive.
pub struct DcpFolder<'a> {
    pub dcp: &'a Dcp,
    manifest: Manifest<'a>,
    pub folder: RelPath,
}

/// The planning of whole DCPs, each with its own map.
pub struct Standalone<'a> {
    request: PlanRequest<'a>,
    /// No splitting, whatever the profile says.
    rules: Rules,
    pub dcps: Vec<DcpFolder<'a>>,
    pub folder_names: Names<'a>,
    /// Each DCP's files, with its map and index.
    files: Vec<Vec<(RelPath, u64)>>,
    /// Each version file, with the DCPs that it needs.
    families: Vec<Vec<usize>>,
}

/// Separate maps can hold one id with two hashes, though a server that gets both keeps only one.
pub fn conflicts_between(dcps: &[Dcp]) -> Vec<Finding> {
    let is_list = |finding: &Finding| dcps.iter().any(|dcp| Some(dcp.id) == finding.asset);
    let weigh = |it: Finding| if is_list(&it) { it } else { it.at_most(Severity::Warning) };
    conflicts(&Vec::from_iter(dcps)).into_iter().map(weigh).collect()
}

/// The drives, with none to be had of those that hold a finished package.
pub fn unfinished(drives: &[Drive], kept: &HashMap<AssetId, usize>) -> Vec<Drive> {
    let mut drives = drives.to_vec();
    for (slot, drive) in drives.iter_mut().enumerate() {
        if kept.values().any(|&taken| taken == slot) {
            drive.count = 0;
        }
    }
    drives
}

pub fn plan(request: PlanRequest, findings: &mut Vec<Finding>) -> Option<Plan> {
    findings.extend(conflicts_between(request.dcps));
    let standalone = Standalone::new(request, findings)?;
    let no_drives = HashMap::new();
    let kept = if let Some(Kept::Folders(kept, _)) = request.kept { kept } else { &no_drives };
    let apart: Vec<Vec<usize>> = DisjointSets::new(standalone.dcps.len()).sets();
    let together = standalone.families_that_fit();
    let plan = standalone
        .arrange(&together, kept, None)
        .or_else(|| standalone.arrange(&apart, kept, Some(findings)))?;
    findings.extend(standalone.separated(&plan));
    Some(plan)
}

impl<'a> Standalone<'a> {
    pub fn new(request: PlanRequest<'a>, findings: &mut Vec<Finding>) -> Option<Self> {
        let rules = &request.layout.profile.rules;
        let (mut seen, mut folders) = (HashSet::new(), Names::new(rules));
        let mut prepare = |dcp: &'a Dcp| {
            // A folder called VOL01 would be taken for a volume of a set.
            let name = if VolumeIndex::from_folder_name(&dcp.folder).is_some() {
                &dcp.id.bare()
            } else {
                &dcp.folder
            };
            let manifest = Manifest::new(vec![dcp], rules, false, findings)?;
            Some(DcpFolder { dcp, manifest, folder: folders.claim(None, name, dcp.id) })
        };
        let dcps: Vec<_> =
            request.dcps.iter().filter(|dcp| seen.insert(dcp.id)).map(&mut prepare).collect();
        let dcps: Vec<_> = dcps.into_iter().collect::<Option<_>>()?;
        let mut holder: HashMap<AssetId, usize> = HashMap::new();
        for (at, DcpFolder { dcp, .. }) in dcps.iter().enumerate().rev() {
            holder.extend(dcp.items.iter().map(|item| (item.id, at)));
        }
        let family = |(at, DcpFolder { dcp, .. }): (usize, &DcpFolder)| {
            let originals: BTreeSet<usize> =
                dcp.needs().iter().filter_map(|id| holder.get(id).copied()).collect();
            (!originals.is_empty()).then(|| [at].into_iter().chain(originals).collect())
        };
        let families = dcps.iter().enumerate().filter_map(family).collect();
        let mut rules = rules.clone();
        rules.split = Split::Never;
        let mut standalone =
            Self { request, rules, dcps, folder_names: folders, files: Vec::new(), families };
        let files = (0..standalone.dcps.len()).map(|at| request.files_of(standalone.map(at)));
        standalone.files = files.collect();
        Some(standalone)
    }

    /// On the first volume.
    pub fn map(&self, at: usize) -> PlannedMap {
        let DcpFolder { dcp, manifest, folder } = &self.dcps[at];
        self.request.folder_map(dcp, manifest, folder)
    }

    pub fn unit(&self, members: &[usize]) -> Unit {
        Unit {
            files: members.iter().flat_map(|&at| self.files[at].clone()).collect(),
            splittable: false,
        }
    }

    /// Joins each version file to its original for as long as some drive holds them all.
    pub fn families_that_fit(&self) -> Vec<Vec<usize>> {
        let all_costs: Vec<DriveCosts> = self
            .request
            .drives
            .iter()
            .map(|drive| DriveCosts::new(drive, &self.rules, &Reserve::default()))
            .collect();
        let mut joined = DisjointSets::new(self.dcps.len());
        for family in &self.families {
            let mut wider = joined.clone();
            wider.join(family.iter().copied());
            let fits = |set: &Vec<usize>| {
                all_costs.iter().any(|costs| costs.weigh(&self.unit(set)) <= costs.room)
            };
            if wider.sets().iter().filter(|set| set.contains(&family[0])).all(fits) {
                joined = wider;
            }
        }
        joined.sets()
    }

    /// Packs the sets that are on no finished drive onto the other drives.
    fn arrange(
        &self,
        sets: &[Vec<usize>],
        kept: &HashMap<AssetId, usize>,
        findings: Option<&mut Vec<Finding>>,
    ) -> Option<Plan> {
        let kept_on = |at: &usize| kept.get(&self.dcps[*at].dcp.id).copied();
        let sets = sets
            .iter()
            .map(|set| set.iter().copied().filter(|at| kept_on(at).is_none()).collect::<Vec<_>>());
        let sets: Vec<Vec<usize>> = sets.filter(|set| !set.is_empty()).collect();
        let units: Vec<Unit> = sets.iter().map(|set| self.unit(set)).collect();
        let drives = unfinished(self.request.drives, kept);
        let unit_of = |at: &usize| sets.iter().position(|set| set.contains(at));
        let affinities = [self
            .families
            .iter()
            .map(|family| family.iter().filter_map(unit_of).collect())
            .collect()];
        let assemble = |sets: &[Vec<usize>], placement: &Placement| {
            let mut placed: Vec<(usize, usize)> = sets
                .iter()
                .zip(&placement.pieces)
                .flat_map(|(set, pieces)| set.iter().map(|&at| (at, pieces[0].volume)))
                .collect();
            placed.sort_unstable();
            self.request.with_maps(
                placement,
                placed.into_iter().map(|(at, volume)| self.map(at).on_volume(volume)).collect(),
            )
        };
        let (rules, effort) = (&self.rules, self.request.effort);
        let task = PlacementTask {
            units: &units,
            drives: &drives,
            rules,
            one_map: false,
            affinities: &affinities,
            effort,
            is_cancelled: self.request.is_cancelled,
            assemble: &|placement| assemble(&sets, placement),
        };
        let fresh = if units.is_empty() { None } else { task.arrange() };
        if fresh.is_none() && !units.is_empty() {
            findings?
                .extend(advice::why_not(self.request, task, &|unit| self.describe(sets[unit][0])));
            return None;
        }
        if kept.is_empty() {
            return fresh;
        }
        let mut slot_of = kept.clone();
        slot_of.extend(fresh.iter().flat_map(Plan::slots_of_lists));
        let slot_of: Vec<usize> =
            self.dcps.iter().map(|it| slot_of.get(&it.dcp.id).copied()).collect::<Option<_>>()?;
        let slots = Vec::from_iter(BTreeSet::from_iter(slot_of.iter().copied()));
        let pieces = slot_of
            .iter()
            .map(|slot| {
                vec![Piece { volume: slots.partition_point(|other| other < slot), length: 0 }]
            })
            .collect();
        let each_alone = DisjointSets::new(self.dcps.len()).sets();
        Some(
            PlacementTask { assemble: &|placement| assemble(&each_alone, placement), ..task }
                .adopt(&Placement { slots, pieces }),
        )
    }

    fn describe(&self, at: usize) -> advice::UnitName {
        let DcpFolder { dcp, folder, .. } = &self.dcps[at];
        let way_out = Some(match self.request.layout.parts {
            true => "span it over several drives, as --parts needs the CPL of a DCP",
            false => "send it in --parts, or span it over several drives without --standalone",
        });
        advice::UnitName {
            text: format!("the DCP {folder}"),
            way_out,
            asset: Some(dcp.id),
            path: folder.to_string(),
        }
    }

    pub fn separated(&self, plan: &Plan) -> Vec<Finding> {
        let volume = |at: usize| {
            let is_its_map =
                |map: &&PlannedMap| map.list().is_some_and(|it| it.id == self.dcps[at].dcp.id);
            plan.maps.iter().find(is_its_map)?.first_volume()
        };
        let warn = |family: &Vec<usize>| {
            let (&version, originals) = family.split_first()?;
            let place =
                |at: usize| Some(format!("{} on drive {}", self.dcps[at].folder, volume(at)?));
            let away: Vec<String> = originals
                .iter()
                .filter(|&&at| volume(at) != volume(version))
                .filter_map(|&at| place(at))
                .collect();
            let message = format!(
                "the version file (VF) {} does not fit beside its original version (OV), {}",
                place(version)?,
                listed(&away)
            );
            let DcpFolder { dcp, folder, .. } = &self.dcps[version];
            (!away.is_empty()).then(|| {
                Rule::VfApart.says(message).of_asset(dcp.id).at(folder).on(volume(version))
            })
        };
        self.families.iter().filter_map(warn).collect()
    }
}
