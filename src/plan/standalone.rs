//! Whole DCPs on drives, each in a top-level folder with its own map (ISDCF Doc 3).

use std::collections::{BTreeSet, HashMap, HashSet};

use super::advice::{self, UnitName, WayOut};
use super::capacity::Drive;
use super::disjoint_sets::DisjointSets;
use super::manifest::{FileNames, Manifest, conflicts};
use super::model::{Plan, PlannedMap};
use super::names::Names;
use super::placement::{DriveCosts, Placement, PlacementTask, Reserve, Unit, adopt};
use super::{Kept, PlanRequest};
use crate::catalog::Dcp;
use crate::finding::{Finding, Rule, Severity, words};
use crate::profile::{Rules, Split};
use crate::value::{AssetId, RelPath, VolumeIndex, listed};

/// A DCP, with its map's content and its folder on the drive.
pub struct DcpFolder<'a> {
    pub dcp: &'a Dcp,
    manifest: Manifest<'a>,
    pub folder: RelPath,
    /// With its map and index.
    files: Vec<(RelPath, u64)>,
}

/// The planning of whole DCPs, each with its own map.
pub struct Standalone<'a> {
    request: PlanRequest<'a>,
    /// No splitting, whatever the profile says.
    rules: Rules,
    pub dcps: Vec<DcpFolder<'a>>,
    pub folder_names: Names<'a>,
    /// Each version file, followed by the DCPs that it needs.
    families: Vec<Vec<usize>>,
    /// The drive that each finished package is on, by its PKL.
    pub finished: HashMap<AssetId, usize>,
    /// The request's drives, with a count of 0 for those that are finished.
    pub free_drives: Vec<Drive>,
}

/// Separate maps can hold one id with two hashes, though a server that gets both keeps only one.
pub fn conflicts_between(dcps: &[Dcp]) -> Vec<Finding> {
    let is_list = |finding: &Finding| dcps.iter().any(|dcp| Some(dcp.id) == finding.asset);
    let weigh = |it: Finding| if is_list(&it) { it } else { it.at_most(Severity::Warning) };
    conflicts(&Vec::from_iter(dcps)).into_iter().map(weigh).collect()
}

pub fn plan(request: PlanRequest, findings: &mut Vec<Finding>) -> Option<Plan> {
    findings.extend(conflicts_between(request.dcps));
    let standalone = Standalone::new(request, findings)?;
    let plan = standalone.arrange(findings)?;
    findings.extend(standalone.separated(&plan));
    Some(plan)
}

/// Each version file, followed by the DCPs that it needs.
fn families(dcps: &[DcpFolder]) -> Vec<Vec<usize>> {
    let mut holder: HashMap<AssetId, usize> = HashMap::new();
    for (at, DcpFolder { dcp, .. }) in dcps.iter().enumerate().rev() {
        holder.extend(dcp.items.iter().map(|item| (item.id, at)));
    }
    let mut families = Vec::new();
    for (at, DcpFolder { dcp, .. }) in dcps.iter().enumerate() {
        let originals: BTreeSet<usize> =
            dcp.needs().iter().filter_map(|id| holder.get(id).copied()).collect();
        if !originals.is_empty() {
            families.push([at].into_iter().chain(originals).collect());
        }
    }
    families
}

impl<'a> Standalone<'a> {
    pub fn new(request: PlanRequest<'a>, findings: &mut Vec<Finding>) -> Option<Self> {
        let rules = &request.layout.profile.rules;
        let mut seen = HashSet::new();
        let mut folder_names = Names::new(rules);
        let mut dcps = Vec::new();
        for dcp in request.dcps.iter().filter(|dcp| seen.insert(dcp.id)) {
            if (request.is_cancelled)() {
                return None;
            }
            // The other DCPs are still named, so that all faults are reported at once.
            let Some(manifest) = Manifest::new(vec![dcp], rules, FileNames::Chosen, findings)
            else {
                continue;
            };
            // A folder called VOL01 would be taken for a volume of a set.
            let is_misleading = VolumeIndex::from_folder_name(&dcp.folder).is_some();
            let name = if is_misleading { &dcp.id.bare() } else { &dcp.folder };
            let folder = folder_names.claim(None, name, dcp.id);
            let files = request.files_of(request.folder_map(dcp, &manifest, &folder));
            dcps.push(DcpFolder { dcp, manifest, folder, files });
        }
        if dcps.len() < seen.len() {
            return None;
        }
        let finished = match request.kept {
            Some(Kept::Folders(finished, _)) => finished.clone(),
            _ => HashMap::new(),
        };
        let mut free_drives = request.drives.to_vec();
        for (slot, drive) in free_drives.iter_mut().enumerate() {
            if finished.values().any(|&taken| taken == slot) {
                drive.count = 0;
            }
        }
        let mut rules = rules.clone();
        rules.split = Split::Never;
        let families = families(&dcps);
        Some(Self { request, rules, dcps, folder_names, families, finished, free_drives })
    }

    /// On the first volume.
    pub fn map(&self, at: usize) -> PlannedMap {
        let DcpFolder { dcp, manifest, folder, .. } = &self.dcps[at];
        self.request.folder_map(dcp, manifest, folder)
    }

    pub fn unit(&self, members: &[usize]) -> Unit {
        Unit::whole(members.iter().flat_map(|&at| self.dcps[at].files.clone()))
    }

    pub fn is_finished(&self, at: usize) -> bool {
        self.finished.contains_key(&self.dcps[at].dcp.id)
    }

    /// Joins each version file to its original for as long as some drive holds them all.
    pub fn families_that_fit(&self) -> Vec<Vec<usize>> {
        let costs = |drive| DriveCosts::new(drive, &self.rules, &Reserve::default());
        let all_costs: Vec<DriveCosts> = self.request.drives.iter().map(costs).collect();
        let fits = |set: &Vec<usize>| {
            let unit = self.unit(set);
            all_costs.iter().any(|costs| costs.has_room_for(&unit))
        };
        let mut joined = DisjointSets::new(self.dcps.len());
        for family in self.families.iter().take_while(|_| !(self.request.is_cancelled)()) {
            let mut wider = joined.clone();
            wider.join(family.iter().copied());
            if wider.sets().iter().filter(|set| set.contains(&family[0])).all(fits) {
                joined = wider;
            }
        }
        joined.sets()
    }

    /// Leaves the finished DCPs where they are, and places the others.
    pub fn arrange(&self, findings: &mut Vec<Finding>) -> Option<Plan> {
        if self.finished.is_empty() {
            return self.place_unfinished(findings);
        }
        let mut slot_of = self.finished.clone();
        if !(0..self.dcps.len()).all(|at| self.is_finished(at)) {
            slot_of.extend(self.place_unfinished(findings)?.slots_of_lists());
        }
        let slot_of: Vec<usize> =
            self.dcps.iter().map(|it| slot_of.get(&it.dcp.id).copied()).collect::<Option<_>>()?;
        let slots = Vec::from_iter(BTreeSet::from_iter(slot_of.iter().copied()));
        let mut maps = Vec::new();
        for (at, slot) in slot_of.iter().enumerate() {
            maps.push(self.map(at).on_volume(slots.partition_point(|other| other < slot)));
        }
        Some(adopt(self.request.with_maps(&slots, maps), &self.free_drives))
    }

    /// With each version file beside its original, or failing that with each DCP on its own.
    fn place_unfinished(&self, findings: &mut Vec<Finding>) -> Option<Plan> {
        let unfinished = |mut sets: Vec<Vec<usize>>| {
            sets.retain_mut(|set| {
                set.retain(|&at| !self.is_finished(at));
                !set.is_empty()
            });
            sets
        };
        let together = unfinished(self.families_that_fit());
        let apart = unfinished(DisjointSets::new(self.dcps.len()).sets());
        if apart.is_empty() {
            return None;
        }
        if together != apart
            && let Some(plan) = self.with_task(&together, |task| task.arrange())
        {
            return Some(plan);
        }
        self.with_task(&apart, |task| {
            let plan = task.arrange();
            if plan.is_none() {
                let name_of = |unit: usize| self.name_of(apart[unit][0]);
                findings.extend(advice::why_not(self.request, task, &name_of));
            }
            plan
        })
    }

    /// Runs the task whose units are these sets of DCPs.
    fn with_task(
        &self,
        sets: &[Vec<usize>],
        run: impl FnOnce(PlacementTask) -> Option<Plan>,
    ) -> Option<Plan> {
        let unit_of = |at: &usize| sets.iter().position(|set| set.contains(at));
        let families = self.families.iter().map(|it| it.iter().filter_map(unit_of).collect());
        let assemble = |placement: &Placement| {
            let mut placed = Vec::new();
            for (set, pieces) in sets.iter().zip(&placement.pieces) {
                placed.extend(set.iter().map(|&at| (at, pieces[0].volume)));
            }
            placed.sort_unstable();
            let maps = placed.into_iter().map(|(at, volume)| self.map(at).on_volume(volume));
            self.request.with_maps(&placement.slots, maps.collect())
        };
        run(PlacementTask {
            units: &Vec::from_iter(sets.iter().map(|set| self.unit(set))),
            drives: &self.free_drives,
            rules: &self.rules,
            one_map: false,
            affinities: &[families.collect()],
            effort: self.request.effort,
            is_cancelled: self.request.is_cancelled,
            assemble: &assemble,
        })
    }

    fn name_of(&self, at: usize) -> UnitName {
        let DcpFolder { dcp, folder, .. } = &self.dcps[at];
        UnitName {
            words: words!("the DCP {}", folder),
            way_out: Some(WayOut::SpreadDcp),
            asset: Some(dcp.id),
            path: folder.to_string(),
        }
    }

    /// A warning for each version file that is not on its original's drive.
    pub fn separated(&self, plan: &Plan) -> Vec<Finding> {
        let volume_of = |at: usize| {
            let is_its_map =
                |map: &&PlannedMap| map.list().is_some_and(|it| it.id == self.dcps[at].dcp.id);
            plan.maps.iter().find(is_its_map)?.first_volume()
        };
        let mut findings = Vec::new();
        for family in &self.families {
            let Some(volume) = volume_of(family[0]) else { continue };
            let mut away = Vec::new();
            for &original in &family[1..] {
                if let Some(other) = volume_of(original).filter(|&other| other != volume) {
                    away.push(format!("{} on drive {other}", self.dcps[original].folder));
                }
            }
            if !away.is_empty() {
                let DcpFolder { dcp, folder, .. } = &self.dcps[family[0]];
                let message = words!(
                    "the version file (VF) {} on drive {volume} does not fit beside its original version (OV), {}",
                    folder,
                    listed(&away)
                );
                findings.push(Rule::VfApart.says(message).of_asset(dcp.id).at(folder).on(volume));
            }
        }
        findings
    }
}
