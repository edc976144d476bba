//! A file's subtitles on the frames of its track.

use std::ops::Range;

use crate::format::document::subtitle::{Spot, SubtitleDocument};
use crate::value::Rate;

/// Of the subtitles that are still in view when another starts, so many are held against it.
const MOST_IN_VIEW: usize = 8;

pub struct Showing<'a> {
    pub spot: &'a Spot,
    /// From the file's StartTime.
    pub frames: Range<u64>,
    /// Where it starts to fade.
    pub fading_from: u64,
}

impl Showing<'_> {
    pub fn middle(&self) -> u64 {
        self.frames.start.midpoint(self.frames.end)
    }
}

/// Those that show something for some time, by their starts.
pub struct Showings<'a>(pub Vec<Showing<'a>>);

impl<'a> Showings<'a> {
    /// `None` for a document without a clock.
    pub fn of(document: &'a SubtitleDocument, rate: Rate) -> Option<Self> {
        let clock = document.clock?;
        let frame = |units: u64| clock.frames(units.saturating_sub(clock.start), rate);
        let mut showings = Vec::new();
        for spot in document.spots.iter().filter(|spot| !spot.is_blank()) {
            if let Some((time_in, time_out)) = spot.time_in.zip(spot.time_out)
                && time_in.max(clock.start) < time_out
            {
                let frames = frame(time_in)..frame(time_out);
                let fading_from = frame(time_out.saturating_sub(spot.fade_down));
                showings.push(Showing { spot, frames, fading_from });
            }
        }
        showings.sort_by_key(|showing| showing.frames.start);
        Some(Self(showings))
    }

    pub fn spots_where(&self, has_fault: impl Fn(&Showing) -> bool) -> Vec<&'a Spot> {
        self.0.iter().filter(|showing| has_fault(showing)).map(|showing| showing.spot).collect()
    }

    /// Likewise for a test that is also given the earlier ones which are still in view.
    pub fn spots_among(&self, has_fault: impl Fn(&Showing, &[&Showing]) -> bool) -> Vec<&'a Spot> {
        let mut spots = Vec::new();
        let mut in_view: Vec<&Showing> = Vec::new();
        for showing in &self.0 {
            in_view.retain(|earlier| earlier.frames.end > showing.frames.start);
            if has_fault(showing, &in_view) {
                spots.push(showing.spot);
            }
            if in_view.len() < MOST_IN_VIEW {
                in_view.push(showing);
            }
        }
        spots
    }
}
