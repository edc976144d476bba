//! What `master` was told of a film.

use std::path::PathBuf;
use std::str::FromStr;

use crate::essence::SoundRequest;
use crate::format::document::new_playlist::{ContentKind, Rating};
use crate::plan::RunningTime;
use crate::value::{
    AssetId, FrameRate, InvalidValue, Language, PictureSize, Territory, UserText, units_of_timecode,
};

pub struct FilmRequest {
    pub frames: FramesRequest,
    /// Makes it a version file, which plays the picture of this.
    pub original: Option<OriginalRequest>,
    /// Without paths, a version file keeps its original's sound.
    pub sound: SoundRequest,
    pub subtitle: Option<PathBuf>,
    pub title: UserText,
    /// The CPL's title is to be an ISDCF name that starts with `title`.
    pub wants_isdcf_name: bool,
    pub kind: Option<ContentKind>,
    pub language: Option<Language>,
    pub subtitle_language: Option<Language>,
    pub territory: Option<Territory>,
    pub rating: Option<Rating>,
    pub studio: Option<String>,
    pub facility: Option<String>,
    pub version: u32,
    pub active_area: Option<PictureSize>,
    pub credits: Credits,
}

pub struct OriginalRequest {
    pub dcp: PathBuf,
    /// Chooses one of several compositions.
    pub playlist: Option<AssetId>,
}

/// For a version file all may be left out, and what is given must agree with the original.
pub struct FramesRequest {
    /// One for each eye, the left first.
    pub folders: Vec<PathBuf>,
    pub rate: Option<FrameRate>,
    pub reel_length: Option<RunningTime>,
}

/// Where the end credits start, and where they start to roll.
pub struct Credits {
    pub first: Option<Position>,
    pub moving: Option<Position>,
}

/// A time from the film's first frame.
#[derive(Clone, Debug)]
pub enum Position {
    /// `HH:MM:SS:FF`, whose last field can be judged only once the rate is known.
    Timecode(String),
    Time(RunningTime),
}

impl FilmRequest {
    /// All that is read, and so never written to.
    pub fn paths(&self) -> Vec<PathBuf> {
        let mut paths = self.frames.folders.clone();
        paths.extend(self.original.iter().map(|original| original.dcp.clone()));
        paths.extend(self.sound.paths.iter().chain(&self.subtitle).cloned());
        paths
    }

    pub fn is_version_file(&self) -> bool {
        self.original.is_some()
    }
}

impl Position {
    pub fn frame(&self, rate: FrameRate) -> Option<u64> {
        match self {
            Self::Timecode(timecode) => units_of_timecode(timecode, rate.get()),
            Self::Time(time) => Some(rate.frames_in(time.seconds())),
        }
    }
}

impl FromStr for Position {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        if units_of_timecode(text, u32::MAX).is_some() {
            return Ok(Self::Timecode(text.into()));
        }
        text.parse().map(Self::Time).map_err(|_| {
            InvalidValue(format!("{text:?} is not a time such as 01:48:30:12 or 1h48m30s"))
        })
    }
}
