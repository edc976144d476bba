//! What to tell the user about a plan, or about why there is none and what would help least.

use super::capacity::Drive;
use super::model::Plan;
use super::placement::{DriveCosts, Effort, PlacementTask, Unit, share_out};
use super::{Layout, PlanRequest};
use crate::finding::{Finding, Remedy, Rule};
use crate::profile::Split;
use crate::value::{AssetId, ByteSize, counted, first_true, limits, total};

/// A unit as a message names it.
pub struct UnitName {
    pub text: String,
    /// What else would help if it is too large.
    pub way_out: Option<&'static str>,
    pub asset: Option<AssetId>,
    pub path: String,
}

pub fn about(request: PlanRequest, plan: &Plan) -> Vec<Finding> {
    let mut notes = Vec::from_iter(plan.joining_note());
    let count = plan.volumes.len();
    if count > 1
        && request.dcps.len() > 1
        && !request.layout.has_folders()
        && request.kept.is_none()
    {
        let standalone = Layout { standalone: true, ..request.layout.clone() };
        let alone = PlanRequest { layout: &standalone, ..request }.lay_out(&mut Vec::new());
        if let Some(drives) = alone.map(|it| it.volumes.len()).filter(|&drives| drives <= count) {
            let message = format!(
                "with --standalone the DCPs fit {}, and each drive ingests alone",
                counted(drives, "drive")
            );
            notes.push(Rule::StandalonePossible.says(message));
        }
    }
    if count > 1 && !request.layout.has_folders() && request.kept.is_none() {
        notes.push(Rule::PartsPossible.says(parts_instead(request)));
    }
    notes
}

/// What a spanned set would take in parts.
fn parts_instead(request: PlanRequest) -> String {
    let given = total(request.drives.iter().map(|drive| drive.count as u64)) as usize;
    let more = largest(request.drives).map(|it| Drive { count: limits::VOLUMES as usize, ..it });
    let with_more = [request.drives, more.as_slice()].concat();
    for (recut, options) in [(false, "--parts"), (true, "--parts --recut")] {
        let layout = Layout { parts: true, recut, ..request.layout.clone() };
        let needed = |drives: &[Drive]| request.volumes_needed(&layout, drives);
        if recut && !may_read_indexes(request) {
            return "--parts would need --recut or larger drives, as a reel fits none".into();
        }
        if let Some(count) = needed(request.drives).or_else(|| needed(&with_more)) {
            let beyond = match count.saturating_sub(given) {
                0 => String::new(),
                more => format!(" ({more} more than given)"),
            };
            let drives = counted(count, "drive");
            return format!(
                "{options} would take {drives}{beyond}, which a cinema can ingest without joining them"
            );
        }
    }
    "--parts would need larger drives, as something that cannot be cut fits none".into()
}

/// The index of a compressed track file is to be had only by reading all of it, which no advice
/// is worth.
pub fn may_read_indexes(request: PlanRequest) -> bool {
    let mut segments = request.dcps.iter().flat_map(|dcp| &dcp.items).flat_map(|it| &it.segments);
    !segments.any(|segment| segment.source.is_compressed())
}

/// Whether there is a plan on as many drives like this as it takes.
pub fn would_do(request: PlanRequest, drive: &Drive) -> bool {
    let count = if request.is_mirror { 1 } else { limits::VOLUMES as usize };
    request
        .volumes_needed(request.layout, &[Drive { count, pool: None, ..drive.clone() }])
        .is_some()
}

/// What `--parts --recut` would come to on drives like the largest.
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

impl Plan {
    pub(crate) fn joining_note(&self) -> Option<Finding> {
        let message = "today's servers and validators may not read a spanned or chunked set: the receiver may need `dcpspan ingest` to join it first";
        self.is_spanned_or_chunked().then(|| Rule::SpannedSet.says(message))
    }
}

/// The drives that can still be had, each with its own share of any room that they have in common.
fn at_hand(drives: &[Drive]) -> Vec<Drive> {
    let mut drives = drives.to_vec();
    share_out(&mut drives);
    drives.retain(|drive| drive.count > 0);
    drives
}

fn largest(drives: &[Drive]) -> Option<Drive> {
    at_hand(drives).into_iter().max_by_key(Drive::capacity)
}

/// `None` for a quick plan, which is itself a probe for advice and must not ask for more.
pub fn largest_to_advise_on(drives: &[Drive], effort: Effort) -> Option<Drive> {
    largest(drives).filter(|_| effort == Effort::Full)
}

pub fn no_drive_left() -> Finding {
    Rule::NoRoom.says("no drive is left for the rest of the delivery")
}

pub fn why_not(
    request: PlanRequest,
    task: PlacementTask,
    describe: &dyn Fn(usize) -> UnitName,
) -> Vec<Finding> {
    let Some(largest) = &largest_to_advise_on(task.drives, task.effort) else {
        return vec![no_drive_left()];
    };
    let drives = at_hand(task.drives);
    let reserve = task.least_reserve();
    let costs = |drive: &Drive| DriveCosts::new(drive, task.rules, &reserve);
    let all_costs: Vec<DriveCosts> = drives.iter().map(costs).collect();
    let need = total(
        task.units
            .iter()
            .map(|unit| all_costs.iter().map(|costs| costs.weigh(unit)).min().unwrap_or(0)),
    );
    let have = total(
        drives
            .iter()
            .zip(&all_costs)
            .map(|(drive, costs)| costs.room.saturating_mul(drive.count as u64)),
    );
    let is_too_large = |unit: &Unit| {
        !unit.splittable && all_costs.iter().all(|costs| costs.weigh(unit) > costs.room)
    };
    let too_large = |(at, unit): (usize, &Unit)| {
        let UnitName { text, way_out, asset, path } = describe(at);
        let lacks_room = all_costs.iter().any(|costs| costs.takes_whole(unit));
        let cause = if lacks_room {
            // From the tenth volume on, each chunk's entry in the map has another digit.
            let digits = if task.units.len() < 10 {
                0
            } else {
                4 * total(task.units.iter().map(|unit| unit.files.len() as u64))
            };
            let holds = |size| {
                Some(costs(&largest.resized(size)))
                    .is_some_and(|costs| costs.weigh(unit).saturating_add(digits) <= costs.room)
            };
            let smallest = ByteSize(first_true(1..limits::BYTES, holds)).exact();
            format!(
                "fits no volume, the largest of which holds {}. The smallest drive that would do has {smallest}",
                ByteSize(largest.capacity())
            )
        } else {
            "is over the largest file size of the profile or the file system. Use another file system".into()
        };
        // Spreading it over several drives is no way for a mirror.
        let way_out = way_out.filter(|_| !(request.is_mirror && lacks_room));
        let way_out = way_out.map(|it| format!("; or {it}")).unwrap_or_default();
        Finding {
            asset,
            ..Rule::AssetTooLarge
                .says(format!("{text} of {} {cause}{way_out}", ByteSize(unit.size()).exact()))
                .at(path)
        }
    };
    let mut findings: Vec<Finding> = task
        .units
        .iter()
        .enumerate()
        .filter(|(_, unit)| is_too_large(unit))
        .map(too_large)
        .collect();
    let all_are_storable = task
        .units
        .iter()
        .all(|unit| unit.splittable || all_costs.iter().any(|costs| costs.takes_whole(unit)));
    if all_are_storable && (findings.is_empty() || need > have) {
        let message = no_room(request, task, largest, need.saturating_sub(have));
        let own_remedy = request.is_mirror.then_some(Remedy::UseLargerMirrors);
        findings.push(Finding { own_remedy, ..Rule::NoRoom.says(message) });
    }
    findings
}

/// For parts whose every unit fits some drive.
pub fn too_few_drives(request: PlanRequest, task: PlacementTask) -> Vec<Finding> {
    let unnamed =
        |_| UnitName { text: "a folder".into(), way_out: None, asset: None, path: String::new() };
    why_not(request, task, &unnamed)
}

fn no_room(request: PlanRequest, task: PlacementTask, largest: &Drive, short: u64) -> String {
    let layout = request.layout;
    let size = total(task.units.iter().map(Unit::size));
    let smallest_that = |fits: &dyn Fn(Drive) -> bool| {
        // Three digits are all that a shop needs, and each probe is a whole plan.
        let step_size = |step: u64| (100 + step % 900) * 10_u64.pow((step / 900) as u32);
        let steps = 0..first_true(0..900 * 13, |step| step_size(step) > 2 * size + (1 << 30));
        Some(first_true(steps.clone(), |step| fits(largest.resized(step_size(step)))))
            .filter(|step| steps.contains(step))
            .map(step_size)
    };
    let given = total(task.drives.iter().map(|drive| drive.count as u64)) as usize;
    let is_one_volume = request.is_mirror || (task.one_map && (!task.rules.span || given == 1));
    let mut ways = Vec::new();
    let mut missing = Some(short).filter(|&bytes| bytes > 0);
    if is_one_volume {
        let alone = PlanRequest {
            drives: &[largest.resized(limits::BYTES)],
            effort: Effort::Quick,
            ..request
        }
        .lay_out(&mut Vec::new());
        missing = alone
            .and_then(|plan| plan.volumes.first()?.used.checked_sub(largest.capacity()))
            .filter(|&bytes| bytes > 0);
        let size = smallest_that(&|drive| request.volumes_needed(layout, &[drive]).is_some());
        let drives = if request.is_mirror { "drives" } else { "one drive" };
        ways.extend(size.map(|size| format!("{drives} of {}", largest.resized(size).label)));
    }
    if !request.is_mirror && (task.rules.span || !task.one_map) {
        let with =
            |extra: Drive| request.volumes_needed(layout, &[request.drives, &[extra]].concat());
        ways.extend(
            smallest_that(&|drive| with(drive).is_some())
                .map(|size| format!("one more drive of {}", largest.resized(size).label)),
        );
        let more = with(Drive { count: limits::VOLUMES as usize, pool: None, ..largest.clone() })
            .and_then(|count| count.checked_sub(given));
        ways.extend(
            more.filter(|&more| more > 1)
                .map(|more| format!("{more} more drives like the largest")),
        );
    }
    let in_parts = Layout { parts: true, ..layout.clone() };
    if !layout.parts && request.volumes_needed(&in_parts, request.drives).is_some() {
        ways.push("--parts on the same drives".into());
    }
    let mut freer = layout.clone();
    (freer.profile.rules.span, freer.standalone, freer.parts) = (true, false, false);
    let may_span_anew = !task.rules.span || layout.has_folders();
    let fits_spanned = may_span_anew && request.volumes_needed(&freer, request.drives).is_some();
    if fits_spanned {
        let option = match layout {
            Layout { parts: true, .. } => "without --parts",
            Layout { standalone: true, .. } => "without --standalone",
            _ => "--profile annex-a",
        };
        ways.push(format!("a spanned set ({option})"));
    }
    freer.profile.rules.split = Split::WhenNeeded;
    if !fits_spanned
        && task.rules.split == Split::Never
        && request.volumes_needed(&freer, request.drives).is_some()
    {
        ways.insert(0, "--profile chunked on the same drives".into());
    }
    let cause = match missing {
        Some(bytes) => format!("at least {} are missing", ByteSize(bytes).exact()),
        None => "there are bytes enough, but no way was found to fit the files and their inodes into the gaps".into(),
    };
    let ways = if ways.is_empty() {
        String::new()
    } else {
        format!(". It would fit with {}", ways.join(", or with "))
    };
    format!("the delivery of {} does not fit: {cause}{ways}", ByteSize(size))
}
