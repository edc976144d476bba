//! What a delivery would take on each of several kinds of drive.

use serde::Serialize;

#[derive(Debug)]
pub struct Comparison {
    pub rows: Vec<ComparisonRow>,
    /// The layout asks for parts, so whole files go in parts too.
    pub is_in_parts: bool,
}

#[derive(Debug, Serialize)]
pub struct ComparisonRow {
    pub drive: String,
    /// Usable bytes of one drive.
    pub capacity: u64,
    /// `None` when it does not fit.
    pub whole: Option<DrivesNeeded>,
    pub chunked: Option<DrivesNeeded>,
    pub parts: Option<DrivesNeeded>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct DrivesNeeded {
    pub drives: usize,
    pub optimal: bool,
    /// The share of their capacity that is used, from 0 to 1.
    pub fill: f64,
}
