//! Measures the samples of one sound track file.

use std::ops::Range;

use crate::format::mxf::TrackFile;

/// What a reel plays of a track file, and all that the meter must know of that reel.
#[derive(Clone, Debug, PartialEq)]
pub struct SoundStretch {
    pub edit_units: Range<u64>,
}

/// What was measured over one stretch.
pub struct Levels {
    pub stretch: SoundStretch,
}

pub struct SoundMeter {
    stretches: Vec<SoundStretch>,
}

impl SoundMeter {
    /// `None` for a format that cannot be measured. No two stretches are equal, but they may overlap.
    pub fn new(track: &TrackFile, stretches: &[SoundStretch]) -> Option<Self> {
        track.sound.map(|_| Self { stretches: stretches.to_vec() })
    }

    /// The next bytes of PCM, from the file's first sample on. They may end within a sample.
    pub fn feed(&mut self, _pcm: &[u8]) {}

    /// One for each stretch.
    pub fn finish(self) -> Vec<Levels> {
        self.stretches.into_iter().map(|stretch| Levels { stretch }).collect()
    }
}
