use std::fmt;
use std::str::FromStr;

use super::{InvalidValue, Rate, listed};

/// Frames a second, at a rate that a new film may have. Each divides 48,000.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameRate(u32);

impl FrameRate {
    const ALL: [u32; 6] = [24, 25, 30, 48, 50, 60];

    pub(crate) fn of(rate: Rate) -> Option<Self> {
        Self::ALL.into_iter().find(|&whole| Rate::new(whole, 1) == Some(rate)).map(Self)
    }

    pub(crate) fn as_rate(self) -> Rate {
        Rate::whole(self.0)
    }

    /// The number.
    pub fn get(self) -> u32 {
        self.0
    }

    /// The frames in one second.
    pub(crate) fn second(self) -> u64 {
        self.0.into()
    }

    /// To the nearest frame.
    pub(crate) fn frames_in(self, seconds: f64) -> u64 {
        (seconds * f64::from(self.0)).round() as u64
    }

    /// A number of frames as `HH:MM:SS:FF`.
    pub(crate) fn timecode(self, frames: u64) -> String {
        timecode(frames, self.second())
    }
}

pub(super) fn timecode(frames: u64, per_second: u64) -> String {
    let seconds = frames / per_second;
    let frame = frames % per_second;
    format!("{:02}:{:02}:{:02}:{frame:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

/// The units that `HH:MM:SS:UU` counts, where a second has so many.
pub fn units_of_timecode(text: &str, per_second: u32) -> Option<u64> {
    let mut fields = Vec::new();
    for field in text.trim().split(':') {
        fields.push(u64::from(field.parse::<u32>().ok()?));
    }
    match fields[..] {
        [hours @ 0..100, minutes @ 0..60, seconds @ 0..60, units] if units < per_second.into() => {
            Some(((hours * 60 + minutes) * 60 + seconds) * u64::from(per_second) + units)
        }
        _ => None,
    }
}

impl Default for FrameRate {
    fn default() -> Self {
        Self(24)
    }
}

impl FromStr for FrameRate {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let typed = text.trim().trim_end_matches("fps").trim_end_matches("/1").parse::<f64>();
        let whole = Self::ALL.into_iter().find(|&whole| typed == Ok(whole.into()));
        whole.map(Self).ok_or_else(|| {
            InvalidValue(format!(
                "the rates of a DCP are {}. A film at 23.976 or 29.97 plays at 24 or 30, with its sound conformed to that",
                listed(Self::ALL)
            ))
        })
    }
}

impl fmt::Display for FrameRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_timecode_counts_frames_both_ways() {
        let rate: FrameRate = "25".parse().unwrap();
        assert_eq!(rate.timecode(91_574), "01:01:02:24");
        assert_eq!(units_of_timecode("01:01:02:24", 25), Some(91_574));
        for wrong in ["01:01:02:25", "01:60:00:00", "01:01:02", "1:2:3:-4", ""] {
            assert_eq!(units_of_timecode(wrong, 25), None, "{wrong}");
        }
        assert!("23.976".parse::<FrameRate>().is_err());
    }
}
