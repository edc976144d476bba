//! Sorts a delivery into whole DCPs and titles in parts, and has them placed together.

use std::cell::OnceCell;
use std::collections::{BTreeMap, HashMap};

use super::super::arrange::{
    DisjointSets, DriveCosts, Effort, PartRole, PartsTask, Placement, PlacementTask, Unit,
    share_out,
};
use super::super::standalone::{self, Standalone};
use super::super::{Drive, Header, Kept, Plan, PlanRequest, PlannedMap};
use super::packages::{PartPackage, PlannedTitle};
use super::title::Title;
use super::units::{Divider, TitleUnits};
use super::{Division, refusal};
use crate::catalog::Dcp;
use crate::finding::{Finding, Rule};
use crate::format::document::PartMark;
use crate::profile::Rules;
use crate::value::{AssetId, VolumeIndex};

/// More than the rounding that the least weights leave out.
const CLOSE_FIT_BYTES: u64 = 64 << 10;
/// A folder's name keeps this much of its DCP's, so that its part's number is not cut off.
const FOLDER_STEM_LENGTH: usize = 80;

/// What a DCP or a reel must fit to stay whole.
#[derive(Clone, Copy, PartialEq)]
pub enum Fit {
    SomeDrive,
    EveryDrive,
}

pub struct Delivery<'a> {
    request: PlanRequest<'a>,
    rules: &'a Rules,
    /// Every DCP, as it would be if it stayed whole.
    standalone: Standalone<'a>,
    /// Those that are not finished.
    drives: Vec<Drive>,
    /// The drive that each finished package is on, by its PKL.
    kept: HashMap<AssetId, usize>,
    titles: Vec<PartedTitle<'a>>,
}

struct PartedTitle<'a> {
    /// The positions of its DCPs.
    members: Vec<usize>,
    title: Title<'a>,
    planned: PlannedTitle,
    /// A finished part has told its division.
    is_settled: bool,
}

/// What a folder of the delivery holds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cargo {
    Dcp(usize),
    Part { title: usize, part: VolumeIndex },
}

/// All that is still to be placed.
struct Units<'a> {
    units: Vec<Unit>,
    parts: PartsTask<'a>,
    placed: Vec<Placed>,
}

/// What some units of the search stand for.
enum Placed {
    /// One unit.
    Folders(Vec<Cargo>),
    Title(usize, Divider),
}

impl<'a> Delivery<'a> {
    pub fn plan(
        request: PlanRequest<'a>,
        rules: &'a Rules,
        fit: Fit,
        findings: &mut Vec<Finding>,
    ) -> Option<Plan> {
        let mut naming = Vec::new();
        let Some(standalone) = Standalone::new(request, &mut naming) else {
            findings.extend(naming);
            return None;
        };
        let (kept, marks) = match request.kept {
            Some(Kept::Folders(kept, marks)) => (kept.clone(), &marks[..]),
            _ => Default::default(),
        };
        let drives = standalone::unfinished(request.drives, &kept);
        let mut delivery = Self { request, rules, standalone, drives, kept, titles: Vec::new() };
        delivery.recognise(marks);
        delivery.choose_titles(fit, findings)?;
        if delivery.titles.is_empty() {
            return standalone::plan(request, findings);
        }
        findings.extend(standalone::conflicts_between(request.dcps));
        naming.retain(|it| !delivery.titles.iter().any(|parted| parted.has(it.asset)));
        findings.extend(naming);
        let plan = delivery.arrange(fit, findings).unwrap_or_else(|fault| {
            findings.push(fault);
            None
        })?;
        findings.extend(delivery.standalone.separated(&plan));
        Some(plan)
    }

    fn dcp(&self, at: usize) -> &'a Dcp {
        self.standalone.dcps[at].dcp
    }

    /// The DCPs that are neither finished nor in a title yet.
    fn open_dcps(&self) -> Vec<usize> {
        let is_open = |at: &usize| {
            !self.kept.contains_key(&self.dcp(*at).id)
                && self.titles.iter().all(|title| !title.members.contains(at))
        };
        (0..self.standalone.dcps.len()).filter(is_open).collect()
    }

    /// DCPs that list the same track file are one title, so that the file travels once.
    fn merged(&self, dcps: &[usize]) -> Vec<Vec<usize>> {
        let (mut sets, mut first_with) = (DisjointSets::new(dcps.len()), HashMap::new());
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
        let issuer = self.request.layout.issuer.clone().or_else(|| title.issuer());
        let planned = PlannedTitle {
            lists: title.dcps.iter().map(|dcp| dcp.id).collect(),
            division: Division::default(),
            folder: has_company.then(|| self.standalone.dcps[members[0]].folder.to_string()),
            issuer: issuer.unwrap_or_else(Header::default_issuer),
            signer: self.request.issuing().thumbprint(),
        };
        Some(PartedTitle { members, title, planned, is_settled: false })
    }

    /// Takes over the divisions that finished parts were made with.
    fn recognise(&mut self, marks: &[(Division, PartMark)]) {
        for (division, mark) in marks {
            let open = self.open_dcps();
            for members in self.merged(&open).into_iter().chain(open.iter().map(|&at| vec![at])) {
                let Some(mut parted) = self.parted(members, &mut Vec::new()) else { continue };
                (parted.planned.division, parted.is_settled) = (division.clone(), true);
                if parted.planned.key(&parted.title, self.request.header).short()
                    == mark.title.division
                {
                    self.titles.push(parted);
                    break;
                }
            }
        }
    }

    fn fits(&self, fit: Fit) -> impl Fn(&dyn Fn(&DriveCosts) -> u64) -> bool + use<> {
        let mut drives = self.drives.clone();
        if fit == Fit::EveryDrive {
            share_out(&mut drives);
        }
        let usable = drives.iter().filter(|drive| drive.count > 0);
        let all =
            Vec::from_iter(usable.map(|it| DriveCosts::new(it, self.rules, &Default::default())));
        move |weight| match fit {
            Fit::SomeDrive => all.iter().any(|costs| weight(costs) <= costs.room),
            Fit::EveryDrive => {
                all.iter().all(|costs| weight(costs).saturating_add(CLOSE_FIT_BYTES) <= costs.room)
            }
        }
    }

    /// A package without a DCP's composition has no reels to go by, and stays whole.
    fn choose_titles(&mut self, fit: Fit, findings: &mut Vec<Finding>) -> Option<()> {
        let fits = self.fits(fit);
        let mut oversize = self.open_dcps();
        oversize.retain(|&at| {
            let (unit, compositions) = (self.standalone.unit(&[at]), &self.dcp(at).compositions);
            let has_reels = !compositions.is_empty() && compositions.iter().all(|it| !it.is_imf);
            has_reels && !fits(&|costs| costs.weigh(&unit))
        });
        for members in self.merged(&oversize) {
            self.titles.push(self.parted(members, findings)?);
        }
        self.titles.sort_by_key(|title| title.members[0]);
        Some(())
    }

    /// Each folder's map, in the order of the DCPs, as if it were on the first volume.
    fn folders(&self, planned: &[PlannedTitle]) -> Result<Vec<(Cargo, PlannedMap)>, Finding> {
        let (mut folders, mut names) = (Vec::new(), self.standalone.folder_names.clone());
        for at in 0..self.standalone.dcps.len() {
            let Some(title) = self.titles.iter().position(|it| it.members.contains(&at)) else {
                folders.push((Cargo::Dcp(at), self.standalone.map(at)));
                continue;
            };
            if self.titles[title].members[0] != at {
                continue;
            }
            let stem = format!("{:.FOLDER_STEM_LENGTH$}", self.standalone.dcps[at].folder.as_str());
            let packages =
                planned[title].packages(&self.titles[title].title, self.request.issuing())?;
            for PartPackage { mark, dcp } in packages {
                let (part, parts) = (mark.part(), mark.title.parts);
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

    /// Without the folders that are finished.
    fn assemble(&self, placed: &[Placed], placement: &Placement) -> Result<Plan, Finding> {
        let mut planned = Vec::from_iter(self.titles.iter().map(|it| it.planned.clone()));
        let (mut volumes, mut pieces) = (BTreeMap::new(), &placement.pieces[..]);
        for own in placed {
            match own {
                Placed::Folders(cargo) => {
                    let piece = pieces.split_off_first().and_then(|pieces| pieces.first());
                    volumes.extend(cargo.iter().filter_map(|&it| Some((it, piece?.volume))));
                }
                Placed::Title(title, divider) => {
                    let own = pieces.split_off(..divider.unit_count()).unwrap_or_default();
                    let (division, of_parts) = divider.division(own);
                    for (part, volume) in division.parts.and_below().zip(of_parts) {
                        volumes.insert(Cargo::Part { title: *title, part }, volume);
                    }
                    planned[*title].division = division;
                }
            }
        }
        let mut maps = Vec::new();
        for (cargo, map) in self.folders(&planned)? {
            maps.extend(volumes.get(&cargo).map(|&volume| map.on_volume(volume)));
        }
        Ok(Plan { titles: planned, ..self.request.with_maps(placement, maps) })
    }

    /// `None` comes with an error among the findings.
    fn arrange(&self, fit: Fit, findings: &mut Vec<Finding>) -> Result<Option<Plan>, Finding> {
        // Nobody will hear why the second try has failed.
        let effort = if fit == Fit::SomeDrive { self.request.effort } else { Effort::Quick };
        let advice = PlanRequest { effort, ..self.request };
        let Some(Units { units, parts, placed }) = self.units(advice, fit, findings)? else {
            return Ok(None);
        };
        let fault = OnceCell::new();
        let assemble = |placement: &Placement| {
            self.assemble(&placed, placement).unwrap_or_else(|error| {
                fault.get_or_init(|| error);
                self.request.with_maps(placement, Vec::new())
            })
        };
        let task = PlacementTask {
            units: &units,
            drives: &self.drives,
            rules: self.rules,
            one_map: false,
            affinities: &[],
            effort: self.request.effort,
            assemble: &assemble,
        };
        let fresh = if units.is_empty() { None } else { task.arrange_in_parts(&parts) };
        if let Some(fault) = fault.get() {
            return Err(fault.clone());
        }
        if fresh.is_none() && !units.is_empty() {
            let titles = Vec::from_iter(self.titles.iter().map(|it| &it.title));
            findings.extend(refusal::no_plan(advice, PlacementTask { effort, ..task }, &titles));
            return Ok(None);
        }
        if self.kept.is_empty() { Ok(fresh) } else { self.with_finished(task, fresh) }
    }

    /// `None` if something fits no drive.
    fn units(
        &self,
        request: PlanRequest,
        fit: Fit,
        findings: &mut Vec<Finding>,
    ) -> Result<Option<Units<'a>>, Finding> {
        let (mut units, mut placed, mut oversize) = (Vec::new(), Vec::new(), Vec::new());
        let (mut parts, fits) = (PartsTask { roles: Vec::new(), carrier: None }, self.fits(fit));
        for (at, PartedTitle { title, planned, .. }) in
            self.titles.iter().enumerate().filter(|(_, it)| !it.is_settled)
        {
            match TitleUnits::of(request, title, planned.clone(), units.len(), &fits)? {
                Ok(own) => {
                    placed.push(Placed::Title(at, own.divider()));
                    units.extend(own.units);
                    parts.roles.extend(own.roles);
                    parts.carrier = Some(own.carrier);
                }
                Err(own) => oversize.extend(own.into_iter().map(|it| (title, it))),
            }
        }
        if !oversize.is_empty() {
            findings.extend(refusal::oversize(request, &self.drives, oversize));
            return Ok(None);
        }
        for (cargo, unit) in self.whole_folders()? {
            placed.push(Placed::Folders(cargo));
            units.push(unit);
            parts.roles.push(PartRole::Folders);
        }
        parts.carrier.take_if(|_| placed.len() > 1);
        Ok(Some(Units { units, parts, placed }))
    }

    /// The DCPs that stay whole, and the parts of settled titles, that are not finished.
    fn whole_folders(&self) -> Result<Vec<(Vec<Cargo>, Unit)>, Finding> {
        let (open, mut folders) = (self.open_dcps(), Vec::new());
        for mut family in self.standalone.families_that_fit() {
            family.retain(|at| open.contains(at));
            if !family.is_empty() {
                let unit = self.standalone.unit(&family);
                folders.push((family.into_iter().map(Cargo::Dcp).collect(), unit));
            }
        }
        for (title, parted) in self.titles.iter().enumerate().filter(|(_, it)| it.is_settled) {
            let mut parts: BTreeMap<VolumeIndex, Unit> = BTreeMap::new();
            for PartPackage { mark, dcp } in
                parted.planned.packages(&parted.title, self.request.issuing())?
            {
                if !self.kept.contains_key(&dcp.id) {
                    let map = self
                        .request
                        .part_map(&dcp, &self.standalone.dcps[parted.members[0]].folder);
                    parts.entry(mark.part()).or_default().files.extend(self.request.files_of(map));
                }
            }
            folders.extend(
                parts.into_iter().map(|(part, unit)| (vec![Cargo::Part { title, part }], unit)),
            );
        }
        Ok(folders)
    }

    /// The finished folders where they are, and the others where `fresh` has them.
    fn with_finished(
        &self,
        task: PlacementTask,
        fresh: Option<Plan>,
    ) -> Result<Option<Plan>, Finding> {
        let mut slot_of = self.kept.clone();
        let mut titles = Vec::from_iter(self.titles.iter().map(|it| it.planned.clone()));
        if let Some(fresh) = fresh {
            slot_of.extend(fresh.slots_of_lists());
            titles = fresh.titles;
        }
        let (mut slots, mut maps) = (Vec::new(), Vec::new());
        for (_, map) in self.folders(&titles)? {
            let Some(&slot) = map.list().and_then(|list| slot_of.get(&list.id)) else {
                return Err(Rule::NoRoom.says(format!("no drive is left for {}", map.title)));
            };
            if !slots.contains(&slot) {
                slots.push(slot);
            }
            maps.push(map.on_volume(slots.iter().position(|&it| it == slot).unwrap_or(0)));
        }
        let placement = Placement { slots, pieces: Vec::new() };
        let assemble = |placement: &Placement| Plan {
            titles: titles.clone(),
            ..self.request.with_maps(placement, maps.clone())
        };
        Ok(Some(PlacementTask { assemble: &assemble, ..task }.adopt(&placement)))
    }
}

impl PartedTitle<'_> {
    fn has(&self, asset: Option<AssetId>) -> bool {
        asset
            .is_some_and(|id| self.title.position(id).is_some() || self.planned.lists.contains(&id))
    }
}
