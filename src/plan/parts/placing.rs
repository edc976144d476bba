//! Has a delivery's whole DCPs and its titles' reels placed together, and makes the plan of that.

use std::cell::OnceCell;
use std::collections::BTreeMap;

use super::super::placement::{Effort, PartRole, PartsTask, Placement, PlacementTask, Unit};
use super::super::{Plan, PlanRequest, PlannedMap};
use super::divider::Divider;
use super::packages::{PartPackage, PlannedTitle};
use super::planner::{MustFit, PartedTitle, PartsPlanner};
use super::refusal;
use super::units::TitleUnits;
use crate::finding::{Finding, Rule};
use crate::value::VolumeIndex;

/// A folder's name keeps this much of its DCP's, so that its part's number is not cut off.
const FOLDER_STEM_LENGTH: usize = 80;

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

impl<'a> PartsPlanner<'a> {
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
    pub fn arrange(
        &self,
        fit: MustFit,
        findings: &mut Vec<Finding>,
    ) -> Result<Option<Plan>, Finding> {
        // Nobody will hear why the second try has failed.
        let effort = if fit == MustFit::SomeDrive { self.request.effort } else { Effort::Quick };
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
            is_cancelled: self.request.is_cancelled,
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
        fit: MustFit,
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
