//! How a subtitle document counts time.

use super::standard_of;
use crate::format::document::tree::Element;
use crate::value::{Rate, Standard, units_of_timecode};

/// Interop has ticks of 4 ms, and decimals.
const INTEROP_UNITS: u32 = 1_000;
const TICKS_PER_SECOND: u32 = 250;
const UNITS_PER_TICK: u64 = (INTEROP_UNITS / TICKS_PER_SECOND) as u64;

#[derive(Clone, Copy)]
pub struct Clock {
    standard: Standard,
    /// How many of its units a second has.
    pub per_second: u32,
    /// The first frame of its track, in its units.
    pub start: u64,
}

impl Clock {
    /// `None` without a usable TimeCodeRate.
    pub(super) fn of(root: &Element) -> Option<Self> {
        let standard = standard_of(root);
        if standard == Standard::Interop {
            return Some(Self { standard, per_second: INTEROP_UNITS, start: 0 });
        }
        let per_second = root.value("TimeCodeRate").filter(|it| (1..=1_000_000).contains(it))?;
        let clock = Self { standard, per_second, start: 0 };
        let stated = root.child("StartTime").and_then(|start| clock.units(start.text()));
        Some(Self { start: stated.unwrap_or_else(|| clock.unstated_start(root)), ..clock })
    }

    /// 428-7 makes it one hour, yet many files that leave it out count from zero.
    fn unstated_start(self, root: &Element) -> u64 {
        let hour = 3600 * u64::from(self.per_second);
        let mut has_earlier = false;
        root.walk(&mut |element| {
            let time_in = element.attribute("TimeIn").and_then(|it| self.units(it));
            has_earlier |= time_in.is_some_and(|it| it < hour);
        });
        if has_earlier { 0 } else { hour }
    }

    /// `None` for text that is no time of this clock.
    pub fn units(self, time: &str) -> Option<u64> {
        if self.standard == Standard::Smpte {
            return units_of_timecode(time, self.per_second);
        }
        match time.trim().split_once('.') {
            Some((seconds, decimals)) if (1..=3).contains(&decimals.len()) => {
                units_of_timecode(&format!("{seconds}:{decimals:0<3}"), INTEROP_UNITS)
            }
            _ => units_of_timecode(time, TICKS_PER_SECOND).map(|ticks| ticks * UNITS_PER_TICK),
        }
    }

    /// Interop may give a fade as a number of ticks.
    pub fn units_of_fade(self, time: &str) -> Option<u64> {
        let ticks = time.trim().parse::<u16>().ok().filter(|_| self.standard == Standard::Interop);
        ticks.map(|ticks| u64::from(ticks) * UNITS_PER_TICK).or_else(|| self.units(time))
    }

    /// To the nearest frame. A second of SMPTE's time code has a whole number of them.
    pub fn frames(self, units: u64, rate: Rate) -> u64 {
        let frames_a_second = match self.standard {
            Standard::Smpte => rate.per_second().round(),
            Standard::Interop => rate.per_second(),
        };
        (units as f64 * frames_a_second / f64::from(self.per_second)).round() as u64
    }
}
