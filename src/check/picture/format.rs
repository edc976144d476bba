//! The sizes and rates that servers play. The caller prefixes the film's name to a fault.

use crate::finding::{Finding, Rule, Severity};
use crate::format::codestream::Coding;
use crate::value::{FrameRate, PictureSize, Rate, counted};

/// Those of SMPTE 428-21, for silent films.
const ARCHIVE_RATES: [(u32, u32); 4] = [(16, 1), (200, 11), (20, 1), (240, 11)];

#[derive(Clone, Copy, PartialEq)]
pub struct PictureFormat {
    /// `None` if the picture's file is not at hand.
    pub size: Option<PictureSize>,
    pub rate: Rate,
    pub is_stereoscopic: bool,
}

impl PictureFormat {
    fn is_4k(self) -> bool {
        self.size.is_some_and(PictureSize::is_4k)
    }

    /// As they weigh in a finished DCP.
    pub fn faults(self) -> Vec<Finding> {
        let refusal = self.refusal().map(|refusal| refusal.at_most(Severity::Warning));
        refusal.or(self.high_rate_note()).into_iter().chain(self.departures_from_bv21()).collect()
    }

    /// Why many servers do not play it.
    pub fn refusal(self) -> Option<Finding> {
        let rate = self.rate.decimal();
        let is_archival = ARCHIVE_RATES.iter().any(|&(a, b)| Rate::new(a, b) == Some(self.rate));
        let fault = if is_archival {
            format!("runs at the archive rate of {rate} frames a second, which few servers play")
        } else if FrameRate::of(self.rate).is_none() {
            format!("runs at {rate} frames a second, where cinemas play 24, 25, 30, 48, 50 or 60")
        } else if self.is_4k() && self.is_stereoscopic {
            "is 4K, and 3D is 2K only".into()
        } else if self.is_4k() && rate > 30.0 {
            format!("is 4K, which plays at 24, 25 or 30 a second and not at {rate}")
        } else {
            return None;
        };
        Some(Rule::FilmFormat.says(fault))
    }

    pub fn departures_from_bv21(self) -> Vec<Finding> {
        let mut departures = Vec::new();
        let shapes = [PictureSize::FLAT, PictureSize::SCOPE];
        if let Some(size) = self.size.filter(|it| !shapes.iter().any(|&shape| it.has_shape(shape)))
        {
            let [flat, scope] = shapes.map(|it| if size.is_4k() { it.doubled() } else { it });
            departures.push(format!("has a picture of {size}, where Bv2.1 has {flat} or {scope}"));
        }
        let rates: &[u32] = if self.is_4k() { &[24] } else { &[24, 25, 48] };
        if !rates.iter().any(|&rate| Rate::whole(rate) == self.rate) {
            let rate = self.rate.decimal();
            departures
                .push(format!("runs at {rate}, where Bv2.1 has 24, and in 2K also 25 and 48"));
        }
        departures.into_iter().map(|what| Rule::Bv21Departure.says(what)).collect()
    }

    fn high_rate_note(self) -> Option<Finding> {
        let rate = self.rate.decimal();
        let pictures = if self.is_stereoscopic { 2.0 * rate } else { rate };
        let message = format!("shows {pictures} pictures a second, and older servers stop at 48");
        (pictures > 48.0).then(|| Rule::HighFrameRate.says(message))
    }
}

/// Where Bv2.1 is narrower than the profiles. OpenJPEG's defaults depart in both.
pub fn coding_departures(coding: &Coding) -> Vec<Finding> {
    let is_4k = coding.size.is_4k();
    let name = if is_4k { "4K" } else { "2K" };
    let mut findings = Vec::new();
    for (rule, what, own, usual) in [
        (Rule::Bv21Departure, "wavelet level", coding.levels, 5 + u8::from(is_4k)),
        (Rule::GuardBits, "guard bit", coding.guard_bits(), 1 + u8::from(is_4k)),
    ] {
        if own != usual {
            let own = counted(own.into(), what);
            findings.push(
                rule.says(format!("has frames with {own}, where {name} in Bv2.1 has {usual}")),
            );
        }
    }
    findings
}
