//! What-if: the same delivery on each of several kinds of drive, whole, chunked and in parts.

use serde::Serialize;

use crate::command::pack::fresh_header;
use crate::command::source::Source;
use crate::plan::{Layout, VolumeSpec};
use crate::profile::Split;

#[derive(Serialize)]
pub struct ComparisonRow {
    pub drive: String,
    /// Usable bytes of one drive.
    pub capacity: u64,
    /// `None` when it does not fit.
    pub whole: Option<DrivesNeeded>,
    pub chunked: Option<DrivesNeeded>,
    pub parts: Option<DrivesNeeded>,
}

#[derive(Serialize)]
pub struct DrivesNeeded {
    pub drives: usize,
    pub optimal: bool,
    /// The share of their capacity that is used, from 0 to 1.
    pub fill: f64,
}

pub fn compare(source: &Source, layout: &Layout, specs: &[VolumeSpec]) -> Vec<ComparisonRow> {
    let header = fresh_header(layout);
    let row = |spec: &VolumeSpec| {
        let drives = [spec.drive()];
        let split = |split: Split| {
            let mut layout = layout.clone();
            layout.profile.rules.split = split;
            layout.standalone &= split == Split::Never;
            layout.parts &= split == Split::Never;
            layout
        };
        let need = |layout: Layout| {
            let request = source.plan_request(&source.dcps, &layout, &header, &drives);
            let plan = request.plan_without_advice(&mut Vec::new())?;
            let (used, capacity) = plan.volumes.iter().fold((0.0, 0.0), |(used, all), it| {
                (used + it.used as f64, all + it.capacity as f64)
            });
            Some(DrivesNeeded {
                drives: plan.volumes.len(),
                optimal: plan.is_optimal(),
                fill: used / capacity,
            })
        };
        ComparisonRow {
            drive: drives[0].label.clone(),
            capacity: drives[0].capacity(),
            whole: need(split(Split::Never)),
            chunked: need(split(Split::ToFill)),
            parts: need(Layout { parts: true, ..layout.clone() }),
        }
    };
    specs.iter().map(row).collect()
}
