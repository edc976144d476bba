//! What-if: the same delivery on each of several kinds of drive, whole and chunked.

use serde::Serialize;

use crate::catalog::Dcp;
use crate::command::pack::fresh_header;
use crate::plan::{Layout, PlanRequest, VolumeSpec};
use crate::profile::Split;

#[derive(Serialize)]
pub struct ComparisonRow {
    pub drive: String,
    /// Usable bytes of one drive.
    pub capacity: u64,
    /// `None` when it does not fit.
    pub whole: Option<DrivesNeeded>,
    pub chunked: Option<DrivesNeeded>,
}

#[derive(Serialize)]
pub struct DrivesNeeded {
    pub drives: usize,
    pub optimal: bool,
    /// The share of their capacity that is used, from 0 to 1.
    pub fill: f64,
}

pub fn compare(dcps: &[Dcp], layout: &Layout, specs: &[VolumeSpec]) -> Vec<ComparisonRow> {
    let header = fresh_header(layout);
    let row = |spec: &VolumeSpec| {
        let drives = [spec.drive()];
        let need = |split: Split| {
            let mut layout = layout.clone();
            layout.profile.rules.split = split;
            layout.standalone &= split == Split::Never;
            let plan = PlanRequest::new(dcps, &layout, &header, &drives).plan(&mut Vec::new())?;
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
            whole: need(Split::Never),
            chunked: need(Split::ToFill),
        }
    };
    specs.iter().map(row).collect()
}
