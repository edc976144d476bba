//! The bit rate that a server's decoder must keep up with. The caller prefixes a frame's name to
//! a fault.

use crate::finding::{Amount, Finding, Rule, Severity, Wording, words};
use crate::value::{PictureSize, Rate};

/// Encoders that aim at the limit pass it by a few bytes, and most validators let that go.
const TOLERANCE_MBITS: f64 = 0.05;
/// Of 250 Mbit/s this is 230, from which on libdcp warns.
const SAFE_SHARE: f64 = 0.92;

#[derive(Clone, Copy)]
pub struct RateLimit {
    pub mbits: f64,
    rate: Rate,
    eyes: usize,
}

/// The bit rate of edit units of this size.
pub fn mbits(bytes: u64, rate: Rate) -> f64 {
    bytes as f64 * 8.0 * rate.per_second() / 1e6
}

impl RateLimit {
    pub fn of(size: PictureSize, rate: Rate, eyes: usize) -> Self {
        let least_high_rate = if eyes == 2 { 48.0 } else { 60.0 };
        let is_high_rate = !size.is_4k() && rate.per_second() >= least_high_rate;
        Self { mbits: if is_high_rate { 500.0 } else { 250.0 }, rate, eyes }
    }

    /// In 3D both eyes count together. It is an error beyond the tolerance, and else a warning.
    pub fn check_edit_unit(self, bytes: u64) -> Option<Finding> {
        let found = mbits(bytes, self.rate);
        let most =
            if found > self.mbits + TOLERANCE_MBITS { Severity::Error } else { Severity::Warning };
        let fault = || Rule::FrameTooLarge.says(words!("has {}", self.compare(bytes, self.mbits)));
        (found > self.mbits).then(|| fault().at_most(most))
    }

    pub fn check_margin(self, bytes: u64) -> Option<Finding> {
        let found = mbits(bytes, self.rate);
        let fault = || Rule::FrameNearLimit.says(words!("has {}", self.compare(bytes, self.mbits)));
        (found > self.mbits * SAFE_SHARE && found <= self.mbits).then(fault)
    }

    /// One colour component may take four fifths of a frame's share.
    pub fn check_component(self, bytes: u64) -> Option<Finding> {
        let limit = self.mbits * 0.8 / self.eyes as f64;
        (mbits(bytes, self.rate) > limit + TOLERANCE_MBITS).then(|| {
            let message = words!("has a colour component of {}", self.compare(bytes, limit));
            Rule::ComponentTooLarge.says(message)
        })
    }

    fn compare(self, bytes: u64, limit: f64) -> Wording {
        let found_mbits = mbits(bytes, self.rate);
        let limit_mbits = limit.round();
        let rate = self.rate.decimal();
        words!(
            "{found} bytes, which is {found_mbits:.2} Mbit/s at {rate} a second; the limit is {limit_mbits} Mbit/s, or {limit} bytes",
            found = Amount::bytes(bytes),
            limit = Amount::bytes((limit * 1e6 / 8.0 / self.rate.per_second()) as u64)
        )
    }
}
