//! What to tell the user about a plan, or why there is none and the least change that would help.
//! Each suggestion is tested by making a plan with it.

use std::cell::LazyCell;

use super::capacity::Drive;
use super::model::Plan;
use super::placement::{DriveCosts, Effort, PlacementTask, Unit, share_out};
use super::{Layout, PlanRequest};
use crate::finding::{Amount, Finding, Remedy, Rule, Wording, words};
use crate::profile::Split;
use crate::value::{AssetId, ByteSize, first_true, limits, total};

/// A unit as a message names it.
pub struct UnitName {
    pub words: Wording,
    pub way_out: Option<WayOut>,
    pub asset: Option<AssetId>,
    pub path: String,
}

/// What would help a unit that is too large, other than a larger drive.
#[derive(Clone, Copy)]
pub enum WayOut {
    SplitFile,
    SpreadDcp,
}

pub fn about(request: PlanRequest, plan: &Plan) -> Vec<Finding> {
    let mut notes = Vec::from_iter(plan.joining_note());
    let count = plan.volumes.len();
    if count == 1 || request.layout.has_folders() || request.kept.is_some() {
        return notes;
    }
    if request.dcps.len() > 1 {
        let standalone = Layout { standalone: true, ..request.layout.clone() };
        let alone = PlanRequest { layout: &standalone, ..request }.lay_out(&mut Vec::new());
        if let Some(drives) = alone.map(|it| it.volumes.len()).filter(|&drives| drives <= count) {
            notes.push(Rule::StandalonePossible.says(words!(
                "with --standalone the DCPs fit {drives}, and each drive ingests alone",
                drives = Amount::counted(drives, "drive")
            )));
        }
    }
    notes.push(Rule::PartsPossible.says(parts_instead(request)));
    notes
}

/// What a spanned set would take in parts.
fn parts_instead(request: PlanRequest) -> Wording {
    let more = largest(request.drives).map(|it| Drive { count: limits::VOLUMES as usize, ..it });
    let with_more = [request.drives, more.as_slice()].concat();
    for (recut, options) in [(false, words!("--parts")), (true, words!("--parts --recut"))] {
        if recut && !may_read_indexes(request) {
            return words!("--parts would need --recut or larger drives, as a reel fits none");
        }
        let layout = Layout { parts: true, recut, ..request.layout.clone() };
        let plan = request.probe(&layout, request.drives);
        if let Some(plan) = plan.or_else(|| request.probe(&layout, &with_more)) {
            let beyond = match plan.volumes.len().saturating_sub(count_of(request.drives)) {
                0 => Wording::default(),
                more => words!(" ({more} more than given)", more = more),
            };
            return words!(
                "{} would take {drives}{}, which a cinema can ingest without joining them",
                options,
                beyond,
                drives = Amount::counted(plan.volumes.len(), "drive")
            );
        }
    }
    words!("--parts would need larger drives, as something that cannot be cut fits none")
}

/// Getting the index of a compressed track file means reading all of it, too much for advice.
pub fn may_read_indexes(request: PlanRequest) -> bool {
    let mut segments = request.dcps.iter().flat_map(|dcp| &dcp.items).flat_map(|it| &it.segments);
    !segments.any(|segment| segment.source.is_compressed())
}

/// Whether there is a plan on as many drives like this as it takes.
pub fn would_do(request: PlanRequest, drive: &Drive) -> bool {
    let count = if request.is_mirror { 1 } else { limits::VOLUMES as usize };
    request.probe(request.layout, &[Drive { count, pool: None, ..drive.clone() }]).is_some()
}

/// Whether `--parts --recut` would work on drives like the largest.
#[derive(Clone, Copy)]
pub enum RecutProspect {
    Works,
    Refused,
    Untried,
}

impl RecutProspect {
    pub fn of(request: PlanRequest) -> Self {
        if !may_read_indexes(request) {
            return Self::Untried;
        }
        let layout = &Layout { parts: true, recut: true, ..request.layout.clone() };
        let does = |drive: Drive| would_do(PlanRequest { layout, ..request }, &drive);
        if largest(request.drives).is_some_and(does) { Self::Works } else { Self::Refused }
    }
}

fn count_of(drives: &[Drive]) -> usize {
    total(drives.iter().map(|drive| drive.count as u64)) as usize
}

/// The drives that are still available, each with its own share of any common free space.
fn available(drives: &[Drive]) -> Vec<Drive> {
    let mut drives = drives.to_vec();
    share_out(&mut drives);
    drives.retain(|drive| drive.count > 0);
    drives
}

fn largest(drives: &[Drive]) -> Option<Drive> {
    available(drives).into_iter().max_by_key(Drive::capacity)
}

/// `None` for a quick plan, which is itself a probe for advice and must not ask for more.
pub fn largest_to_advise_on(drives: &[Drive], effort: Effort) -> Option<Drive> {
    largest(drives).filter(|_| effort == Effort::Full)
}

pub fn no_drive_left() -> Finding {
    Rule::NoRoom.says("no drive is left for the rest of the delivery")
}

/// The errors for a task that has no placement.
pub fn why_not(
    request: PlanRequest,
    task: PlacementTask,
    name_of: &dyn Fn(usize) -> UnitName,
) -> Vec<Finding> {
    let Some(largest) = &largest_to_advise_on(task.drives, task.effort) else {
        return vec![no_drive_left()];
    };
    let drives = available(task.drives);
    let reserve = task.least_reserve();
    let costs = |drive: &Drive| DriveCosts::new(drive, task.rules, &reserve);
    let all_costs: Vec<DriveCosts> = drives.iter().map(costs).collect();
    let is_storable = |unit: &Unit| all_costs.iter().any(|costs| costs.takes_whole(unit));
    // From the tenth volume on, each chunk's entry in the map has another digit.
    let files = total(task.units.iter().map(|unit| unit.files.len() as u64));
    let digits = if task.units.len() < 10 { 0 } else { 4 * files };
    let recut = LazyCell::new(|| RecutProspect::of(request));

    let mut findings = Vec::new();
    for (at, unit) in task.units.iter().enumerate() {
        if unit.splittable || all_costs.iter().any(|costs| costs.has_room_for(unit)) {
            continue;
        }
        let UnitName { words: name, way_out, asset, path } = name_of(at);
        let lacks_room = is_storable(unit);
        let cause = if lacks_room {
            let holds = |size| {
                let costs = costs(&largest.resized(size));
                costs.weigh(unit).saturating_add(digits) <= costs.room
            };
            words!(
                "fits no volume, the largest of which holds {largest}. The smallest drive that would do has {needed}",
                largest = ByteSize(largest.capacity()),
                needed = Amount::exact(first_true(1..limits::BYTES, holds))
            )
        } else {
            "is over the largest file size of the profile or the file system. Use another file system".into()
        };
        // A mirror cannot spread it over several drives.
        let way_out = match way_out.filter(|_| !(request.is_mirror && lacks_room)) {
            None => Wording::default(),
            Some(WayOut::SplitFile) => how_to_split(*recut),
            Some(WayOut::SpreadDcp) => how_to_spread(request.layout),
        };
        let size = Amount::exact(unit.size());
        let message = words!("{} of {size} {}{}", name, cause, way_out, size = size);
        findings.push(Finding { asset, ..Rule::AssetTooLarge.says(message).at(path) });
    }

    let least_weight = |unit: &Unit| all_costs.iter().map(|it| it.weigh(unit)).min().unwrap_or(0);
    let need = total(task.units.iter().map(least_weight));
    let rooms = drives.iter().zip(&all_costs);
    let have = total(rooms.map(|(drive, costs)| costs.room.saturating_mul(drive.count as u64)));
    let all_are_storable = task.units.iter().all(|unit| unit.splittable || is_storable(unit));
    if all_are_storable && (findings.is_empty() || need > have) {
        let message = no_room(request, task, largest, need.saturating_sub(have));
        let own_remedy = request.is_mirror.then_some(Remedy::UseLargerMirrors);
        findings.push(Finding { own_remedy, ..Rule::NoRoom.says(message) });
    }
    findings
}

fn how_to_split(recut: RecutProspect) -> Wording {
    let purpose = match recut {
        RecutProspect::Works => words!(", or for a cinema with --parts --recut"),
        RecutProspect::Untried => words!(", or for a cinema see whether --parts --recut can"),
        RecutProspect::Refused => words!(" for a post house"),
    };
    words!("; or split it with --profile chunked{}", purpose)
}

fn how_to_spread(layout: &Layout) -> Wording {
    if layout.parts {
        words!("; or span it over several drives, as --parts needs the CPL of a DCP")
    } else {
        words!("; or send it in --parts, or span it over several drives without --standalone")
    }
}

/// `short` is the number of bytes by which the units outweigh the drives.
fn no_room(request: PlanRequest, task: PlacementTask, largest: &Drive, mut short: u64) -> Wording {
    let layout = request.layout;
    let size = total(task.units.iter().map(Unit::size));
    let smallest_that = |fits: &dyn Fn(Drive) -> bool| {
        // Three digits are all that a shop needs, and each probe is a whole plan.
        let size_at = |step: u64| (100 + step % 900) * 10_u64.pow((step / 900) as u32);
        let steps = first_true(0..900 * 13, |step| size_at(step) > 2 * size + (1 << 30));
        let step = first_true(0..steps, |step| fits(largest.resized(size_at(step))));
        (step < steps).then(|| largest.resized(size_at(step)).label)
    };
    let given = count_of(task.drives);
    let mut ways = Vec::new();
    if request.is_mirror || (task.one_map && (!task.rules.span || given == 1)) {
        let drives = &[largest.resized(limits::BYTES)];
        let alone =
            PlanRequest { drives, effort: Effort::Quick, ..request }.lay_out(&mut Vec::new());
        let used = alone.and_then(|plan| Some(plan.volumes.first()?.used));
        short = used.unwrap_or(0).saturating_sub(largest.capacity());
        let drives = if request.is_mirror { "drives" } else { "one drive" };
        let label = smallest_that(&|drive| request.probe(layout, &[drive]).is_some());
        ways.extend(label.map(|label| words!("{drives} of {label}")));
    }
    if !request.is_mirror && (task.rules.span || !task.one_map) {
        let with = |extra: Drive| request.probe(layout, &[request.drives, &[extra]].concat());
        let label = smallest_that(&|drive| with(drive).is_some());
        ways.extend(label.map(|label| words!("one more drive of {label}")));
        let plan = with(Drive { count: limits::VOLUMES as usize, pool: None, ..largest.clone() });
        if let more @ 2.. = plan.map_or(0, |plan| plan.volumes.len().saturating_sub(given)) {
            ways.push(words!("{more} more drives like the largest", more = more));
        }
    }
    add_other_layouts(request, task, &mut ways);

    let cause = match short {
        0 => "there are bytes enough, but no way was found to fit the files and their inodes into the gaps".into(),
        _ => words!("at least {missing} are missing", missing = Amount::exact(short)),
    };
    let mut message =
        words!("the delivery of {size} does not fit: {}", cause, size = ByteSize(size));
    for (at, way) in ways.into_iter().enumerate() {
        let joint = if at == 0 { ". It would fit with" } else { ", or with" };
        message = words!("{}{joint} {}", message, way);
    }
    message
}

/// Adds the options with which the delivery would fit the same drives.
fn add_other_layouts(request: PlanRequest, task: PlacementTask, ways: &mut Vec<Wording>) {
    let layout = request.layout;
    let fits = |layout: &Layout| request.probe(layout, request.drives).is_some();
    if !layout.parts && fits(&Layout { parts: true, ..layout.clone() }) {
        ways.push(words!("--parts on the same drives"));
    }
    let mut spanned = Layout { standalone: false, parts: false, ..layout.clone() };
    spanned.profile.rules.span = true;
    if (!task.rules.span || layout.has_folders()) && fits(&spanned) {
        ways.push(match layout {
            Layout { parts: true, .. } => words!("a spanned set (without --parts)"),
            Layout { standalone: true, .. } => words!("a spanned set (without --standalone)"),
            _ => words!("a spanned set (--profile annex-a)"),
        });
        return;
    }
    spanned.profile.rules.split = Split::WhenNeeded;
    if task.rules.split == Split::Never && fits(&spanned) {
        ways.insert(0, words!("--profile chunked on the same drives"));
    }
}
