//! A series of one value a second, as the outline of an SVG path.

use std::ops::Range;

use super::booth::clock;

/// More would not show in print, and would swell the report.
const MOST_COLUMNS: usize = 300;
/// The units from a plot's top to its foot.
pub const HEIGHT: f32 = 100.0;

pub struct Plot {
    /// The width of its view box.
    pub columns: usize,
    pub path: String,
}

impl Plot {
    /// Each column shows the highest value of its seconds, so that no peak is lost.
    pub fn of(values: &[f32], scale: &Range<f32>) -> Self {
        let columns = values.len().min(MOST_COLUMNS);
        let mut depths = Vec::new();
        for column in 0..columns {
            let seconds = column * values.len() / columns..(column + 1) * values.len() / columns;
            let peak = values[seconds].iter().copied().fold(scale.start, f32::max);
            depths.push(depth(peak, scale).round() as u8);
        }
        let mut path = format!("M0 {HEIGHT}");
        for run in depths.chunk_by(|a, b| a == b) {
            path += &format!("V{}h{}", run[0], run.len());
        }
        Self { columns, path: format!("{path}V{HEIGHT}z") }
    }
}

/// How far below a plot's top a value lies.
pub fn depth(value: f32, scale: &Range<f32>) -> f32 {
    ((scale.end - value) / (scale.end - scale.start) * HEIGHT).clamp(0.0, HEIGHT)
}

/// Times from the start to the end at equal steps, which fall on whole seconds in a short film.
pub fn times(seconds: usize) -> Vec<String> {
    let steps = [4, 5, 3, 2].into_iter().find(|steps| seconds.is_multiple_of(*steps));
    let steps = steps.unwrap_or(if seconds < 60 { 1 } else { 4 });
    (0..=steps).map(|step| clock((seconds * step) as f64 / steps as f64)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn silence_lies_on_the_foot_and_an_overload_at_the_top() {
        let plot = Plot::of(&[f32::NEG_INFINITY, f32::NAN, -30.0, 3.0], &(-60.0..0.0));
        assert_eq!(plot.path, "M0 100V100h2V50h1V0h1V100z");
    }

    #[test]
    fn one_second_of_a_feature_still_shows() {
        let mut values = vec![100.0; 7201];
        values[7200] = 200.0;
        assert_eq!(Plot::of(&values, &(0.0..200.0)).path, "M0 100V50h299V0h1V100z");
    }
}
