//! Sorts a delivery into whole DCPs and titles in parts, and places them together.

use std::cell::OnceCell;
use std::collections::{BTreeMap, HashMap};

use super::division::{Division, PlannedTitle};
use super::ids::PartIds;
use super::packages::{PartPackage, packages_of};
use super::refusal;
use super::title::Title;
use super::units::{Cargo, UnitRun, Unplaced};
use super::weights::{FitTest, MustFit};
use crate::catalog::Dcp;
use crate::finding::{Finding, Rule, words};
use crate::format::document::PartMark;
use crate::plan::disjoint_sets::DisjointSets;
use crate::plan::placement::{Effort, Placement, PlacementTask, Unit, adopt};
use crate::plan::standalone::{Standalone, conflicts_between};
use crate::plan::{Kept, Plan, PlanRequest, PlannedMap};
use crate::profile::Rules;
use crate::value::{AssetId, VolumeIndex};

/// A folder's name keeps this much of its DCP's, so that its part's number is not cut off.
const FOLDER_STEM_LENGTH: usize = 80;

pub struct PartsPlanner<'a> {
    request: PlanRequest<'a>,
    rules: &'a Rules,
    /// Every DCP, as it would be if it stayed whole.
    standalone: Standalone<'a>,
    titles: Vec<PartedTitle<'a>>,
}

struct PartedTitle<'a> {
    /// The positions of its DCPs.
    members: Vec<usize>,
    title: Title<'a>,
    planned: PlannedTitle,
    /// Its division was read from a finished part, and cannot change.
    is_settled: bool,
}

impl PartedTitle<'_> {
    fn has(&self, asset: AssetId) -> bool {
        self.title.position(asset).is_some() || self.planned.lists.contains(&asset)
    }
}

impl<'a> PartsPlanner<'a> {
    /// Starts with the titles of the finished parts that have these `marks`.
    pub fn new(
        request: PlanRequest<'a>,
        rules: &'a Rules,
        marks: &[(Division, PartMark)],
        naming: &mut Vec<Finding>,
    ) -> Option<Self> {
        let standalone = Standalone::new(request, naming)?;
        let mut planner = Self { request, rules, standalone, titles: Vec::new() };
        for (division, mark) in marks {
            planner.titles.extend(planner.title_of_part(division, mark));
        }
        Some(planner)
    }

    pub fn has_titles(&self) -> bool {
        !self.titles.is_empty()
    }

    pub fn plan(
        request: PlanRequest<'a>,
        rules: &'a Rules,
        must_fit: MustFit,
        findings: &mut Vec<Finding>,
    ) -> Option<Plan> {
        let marks = match request.kept {
            Some(Kept::Folders(_, marks)) => &marks[..],
            _ => &[],
        };
        let mut naming = Vec::new();
        let Some(mut planner) = Self::new(request, rules, marks, &mut naming) else {
            findings.extend(naming);
            return None;
        };
        let test = FitTest::new(must_fit, &planner.standalone.free_drives, rules);
        planner.add_oversize_titles(&test, findings)?;
        findings.extend(conflicts_between(request.dcps));
        // A title has reported its own names.
        naming.retain(|it| it.asset.is_none_or(|id| !planner.titles.iter().any(|it| it.has(id))));
        findings.extend(naming);
        let plan = if planner.has_titles() {
            planner.arrange(&test).map_err(|errors| findings.extend(errors)).ok()?
        } else {
            planner.standalone.arrange(findings)?
        };
        findings.extend(planner.standalone.separated(&plan));
        Some(plan)
    }

    fn dcp(&self, at: usize) -> &'a Dcp {
        self.standalone.dcps[at].dcp
    }

    /// The DCPs that are neither finished nor in a title yet.
    fn open_dcps(&self) -> Vec<usize> {
        let is_open = |at: &usize| {
            !self.standalone.is_finished(*at)
                && self.titles.iter().all(|title| !title.members.contains(at))
        };
        (0..self.standalone.dcps.len()).filter(is_open).collect()
    }

    /// DCPs that list the same track file are one title, so that the file travels once.
    fn merged(&self, dcps: &[usize]) -> Vec<Vec<usize>> {
        let mut sets = DisjointSets::new(dcps.len());
        let mut first_with = HashMap::new();
        for (at, &dcp) in dcps.iter().enumerate() {
            let dcp = self.dcp(dcp);
            for item in dcp.items.iter().filter(|item| item.kind.is_media()) {
                sets.join([at, *first_with.entry((item.id, dcp.standard as u8)).or_insert(at)]);
            }
        }
        sets.sets().into_iter().map(|set| set.into_iter().map(|at| dcps[at]).collect()).collect()
    }

    fn parted(&self, members: Vec<usize>, findings: &mut Vec<Finding>) -> Option<PartedTitle<'a>> {
        let dcps = Vec::from_iter(members.iter().map(|&at| self.dcp(at)));
        let title = Title::new(dcps, self.rules, findings)?;
        let has_company = members.len() < self.standalone.dcps.len();
        let planned = PlannedTitle {
            lists: title.dcps.iter().map(|dcp| dcp.id).collect(),
            division: Division::default(),
            folder: has_company.then(|| self.standalone.dcps[members[0]].folder.to_string()),
            issuer: self.request.issuer_of(&title.dcps),
            signer: self.request.issuing().thumbprint(),
        };
        Some(PartedTitle { members, title, planned, is_settled: false })
    }

    /// The title that a finished part was made from, unless it is known already.
    fn title_of_part(&self, division: &Division, mark: &PartMark) -> Option<PartedTitle<'a>> {
        let open = self.open_dcps();
        for members in self.merged(&open).into_iter().chain(open.iter().map(|&at| vec![at])) {
            let Some(mut parted) = self.parted(members, &mut Vec::new()) else { continue };
            parted.planned.division = division.clone();
            let ids = PartIds::new(&parted.title, &parted.planned, self.request.header);
            if ids.division_tag() == mark.title.division {
                return Some(PartedTitle { is_settled: true, ..parted });
            }
        }
        None
    }

    /// A package without a DCP's composition has no reels to go by, and stays whole.
    fn add_oversize_titles(&mut self, test: &FitTest, findings: &mut Vec<Finding>) -> Option<()> {
        let mut oversize = self.open_dcps();
        oversize.retain(|&at| {
            let unit = self.standalone.unit(&[at]);
            let compositions = &self.dcp(at).compositions;
            let has_reels = !compositions.is_empty() && compositions.iter().all(|it| !it.is_imf);
            has_reels && !test.passes(|costs| costs.weigh(&unit))
        });
        for members in self.merged(&oversize) {
            self.titles.push(self.parted(members, findings)?);
        }
        self.titles.sort_by_key(|title| title.members[0]);
        Some(())
    }

    fn arrange(&self, test: &FitTest) -> Result<Plan, Vec<Finding>> {
        // The errors of the second try are thrown away, so it spends nothing on advice.
        let is_first_try = test.must_fit == MustFit::SomeDrive;
        let effort = if is_first_try { self.request.effort } else { Effort::Quick };
        let for_advice = PlanRequest { effort, ..self.request };
        let Unplaced { units, parts, runs } = self.unplaced(for_advice, test)?;
        if units.is_empty() {
            return self
                .with_finished(HashMap::new(), self.planned_titles())
                .map_err(|it| vec![it]);
        }
        // `assemble` cannot return an error, so the first one is kept here until the search ends.
        let fault = OnceCell::new();
        let assemble = |placement: &Placement| {
            self.assemble(&runs, placement).unwrap_or_else(|error| {
                fault.get_or_init(|| error);
                self.request.with_maps(&placement.slots, Vec::new())
            })
        };
        let task = PlacementTask {
            units: &units,
            drives: &self.standalone.free_drives,
            rules: self.rules,
            one_map: false,
            affinities: &[],
            effort: self.request.effort,
            is_cancelled: self.request.is_cancelled,
            assemble: &assemble,
        };
        let fresh = parts.arrange(task);
        if let Some(fault) = fault.get() {
            return Err(vec![fault.clone()]);
        }
        let Some(fresh) = fresh else {
            let titles = Vec::from_iter(self.titles.iter().map(|it| &it.title));
            return Err(refusal::no_plan(for_advice, PlacementTask { effort, ..task }, &titles));
        };
        if self.standalone.finished.is_empty() {
            return Ok(fresh);
        }
        let slot_of = fresh.slots_of_lists().into_iter().collect();
        self.with_finished(slot_of, fresh.titles).map_err(|it| vec![it])
    }

    /// Fails if something fits no drive.
    fn unplaced(&self, request: PlanRequest, test: &FitTest) -> Result<Unplaced, Vec<Finding>> {
        let mut all = Unplaced::default();
        let mut oversize = Vec::new();
        for (at, parted) in self.titles.iter().enumerate().filter(|(_, it)| !it.is_settled) {
            if (request.is_cancelled)() {
                return Err(Vec::new());
            }
            let PartedTitle { title, planned, .. } = parted;
            let own = all.add_title(request, at, title, planned, test).map_err(|it| vec![it])?;
            oversize.extend(own.into_iter().map(|it| (title, it)));
        }
        if !oversize.is_empty() {
            return Err(refusal::oversize(request, &self.standalone.free_drives, oversize));
        }
        self.add_whole_folders(&mut all).map_err(|it| vec![it])?;
        if all.runs.len() > 1 {
            all.parts.carrier = None;
        }
        Ok(all)
    }

    /// Adds the DCPs that stay whole, and the parts of settled titles, unless they are finished.
    fn add_whole_folders(&self, all: &mut Unplaced) -> Result<(), Finding> {
        let open = self.open_dcps();
        for mut family in self.standalone.families_that_fit() {
            family.retain(|at| open.contains(at));
            if !family.is_empty() {
                let unit = self.standalone.unit(&family);
                all.add_folders(family.into_iter().map(Cargo::Dcp).collect(), unit);
            }
        }
        for (title, parted) in self.titles.iter().enumerate().filter(|(_, it)| it.is_settled) {
            let folder = &self.standalone.dcps[parted.members[0]].folder;
            let packages = packages_of(&parted.title, &parted.planned, self.request.issuing())?;
            let mut parts: BTreeMap<VolumeIndex, Unit> = BTreeMap::new();
            for PartPackage { mark, dcp } in packages {
                if !self.standalone.finished.contains_key(&dcp.id) {
                    let files = self.request.files_of(self.request.part_map(&dcp, folder));
                    parts.entry(mark.part()).or_default().files.extend(files);
                }
            }
            for (part, unit) in parts {
                all.add_folders(vec![Cargo::Part { title, part }], unit);
            }
        }
        Ok(())
    }

    fn planned_titles(&self) -> Vec<PlannedTitle> {
        self.titles.iter().map(|it| it.planned.clone()).collect()
    }

    /// The plan of a placement, without the folders that are finished.
    fn assemble(&self, runs: &[UnitRun], placement: &Placement) -> Result<Plan, Finding> {
        let mut titles = self.planned_titles();
        let mut volumes = BTreeMap::new();
        let mut pieces = &placement.pieces[..];
        for run in runs {
            match *run {
                UnitRun::Folders(ref cargo) => {
                    let piece = pieces.split_off_first().and_then(|pieces| pieces.first());
                    volumes.extend(cargo.iter().filter_map(|&it| Some((it, piece?.volume))));
                }
                UnitRun::Title { title, ref divider } => {
                    let own = pieces.split_off(..divider.unit_count()).unwrap_or_default();
                    let (division, of_parts) = divider.division(own);
                    for (part, volume) in division.parts.and_below().zip(of_parts) {
                        volumes.insert(Cargo::Part { title, part }, volume);
                    }
                    titles[title].division = division;
                }
            }
        }
        let mut maps = Vec::new();
        for (cargo, map) in self.folders(&titles)? {
            maps.extend(volumes.get(&cargo).map(|&volume| map.on_volume(volume)));
        }
        Ok(Plan { titles, ..self.request.with_maps(&placement.slots, maps) })
    }

    /// Each folder's map, in the order of the DCPs, as if it were on the first volume.
    fn folders(&self, planned: &[PlannedTitle]) -> Result<Vec<(Cargo, PlannedMap)>, Finding> {
        let mut folders = Vec::new();
        let mut names = self.standalone.folder_names.clone();
        for at in 0..self.standalone.dcps.len() {
            let Some(title) = self.titles.iter().position(|it| it.members.contains(&at)) else {
                folders.push((Cargo::Dcp(at), self.standalone.map(at)));
                continue;
            };
            let parted = &self.titles[title];
            if parted.members[0] != at {
                continue;
            }
            let stem = format!("{:.FOLDER_STEM_LENGTH$}", self.standalone.dcps[at].folder.as_str());
            let packages = packages_of(&parted.title, &planned[title], self.request.issuing())?;
            for PartPackage { mark, dcp } in packages {
                let part = mark.part();
                let parts = mark.title.parts;
                let name = match mark.package.get() - part.get() {
                    0 => format!("{stem}_part{part}of{parts}"),
                    later => format!("{stem}_part{part}of{parts}_{}", later + 1),
                };
                let map = self.request.part_map(&dcp, &names.claim(None, &name, dcp.id));
                folders.push((Cargo::Part { title, part }, map));
            }
        }
        Ok(folders)
    }

    /// The whole plan: finished folders where they are, and the others on the drives that `fresh`
    /// gives for their PKLs.
    fn with_finished(
        &self,
        fresh: HashMap<AssetId, usize>,
        titles: Vec<PlannedTitle>,
    ) -> Result<Plan, Finding> {
        let slot_of = |list: AssetId| fresh.get(&list).or(self.standalone.finished.get(&list));
        let mut slots = Vec::new();
        let mut maps = Vec::new();
        for (_, map) in self.folders(&titles)? {
            let Some(&slot) = map.list().and_then(|list| slot_of(list.id)) else {
                return Err(Rule::NoRoom.says(words!("no drive is left for {}", map.title)));
            };
            if !slots.contains(&slot) {
                slots.push(slot);
            }
            maps.push(map.on_volume(slots.iter().position(|&it| it == slot).unwrap_or(0)));
        }
        let plan = Plan { titles, ..self.request.with_maps(&slots, maps) };
        Ok(adopt(plan, &self.standalone.free_drives))
    }
}
