//! The bit rate that a server's decoder must keep up with.

use crate::finding::{Amount, Wording, words};
use crate::value::{FrameRate, PictureSize};

/// Encoders that aim at the limit pass it by a few bytes, and validators let that go.
const TOLERANCE_BITS_PER_SECOND: u64 = 50_000;

#[derive(Clone, Copy)]
pub struct RateLimit {
    bits_per_second: u64,
    rate: FrameRate,
    eyes: u64,
}

impl RateLimit {
    pub fn of(size: PictureSize, rate: FrameRate, eyes: usize) -> Self {
        let is_high_rate = !size.is_4k() && rate.get() >= if eyes == 2 { 48 } else { 60 };
        let bits_per_second = if is_high_rate { 500_000_000 } else { 250_000_000 };
        Self { bits_per_second, rate, eyes: eyes as u64 }
    }

    /// The size and the limit in words, if it is passed. In 3D both eyes count together.
    pub fn excess_of_edit_unit(self, bytes: u64) -> Option<Wording> {
        self.excess(bytes, self.bits_per_second)
    }

    /// One colour component may take four fifths of a frame's share.
    pub fn excess_of_component(self, bytes: u64) -> Option<Wording> {
        self.excess(bytes, self.bits_per_second / 5 * 4 / self.eyes)
    }

    fn excess(self, bytes: u64, limit: u64) -> Option<Wording> {
        let rate = self.rate;
        let bits_per_second = bytes.saturating_mul(8 * rate.second());
        (bits_per_second > limit + TOLERANCE_BITS_PER_SECOND).then(|| {
            let megabits = bits_per_second as f64 / 1e6;
            let most_megabits = limit / 1_000_000;
            words!(
                "{found} bytes, which is {megabits:.2} Mbit/s at {rate} a second; the limit is {most_megabits} Mbit/s, or {limit} bytes",
                found = Amount::bytes(bytes),
                limit = Amount::bytes(limit / 8 / rate.second())
            )
        })
    }
}
