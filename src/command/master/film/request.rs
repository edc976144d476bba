//! What `master` was told of a film.

use std::num::NonZeroU32;
use std::path::PathBuf;
use std::str::FromStr;

use crate::essence::{ChannelCount, ChannelOrder, SoundRequest, SubtitleRequest};
use crate::finding::{Finding, Rule, words};
use crate::format::document::new_playlist::{ContentKind, Rating};
use crate::plan::RunningTime;
use crate::value::{
    AssetId, FrameRate, InvalidValue, Language, PictureSize, Territory, Uri, UserText,
    units_of_timecode,
};

/// A film to be mastered. It needs `picture`, `sound` and `kind`, or else `ov`. Each
/// value is parsed from the text that the option of its name takes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FilmRequest {
    /// As servers will show it.
    pub title: UserText,
    /// Make an ISDCF name that starts with `title`.
    pub isdcf_name: bool,
    /// Such as a feature or a trailer.
    pub kind: Option<ContentKind>,
    /// A folder of numbered JPEG 2000 frames, or of a folder of them for each reel; in 3D, the left eye's.
    pub picture: Option<PathBuf>,
    /// The right eye's frames.
    pub right: Option<PathBuf>,
    /// By default 24.
    pub rate: Option<FrameRate>,
    /// By default there is a reel for each folder of frames.
    pub reel_length: Option<RunningTime>,
    /// The part of the frames that is not black bars. By default all.
    pub active_area: Option<PictureSize>,
    /// One interleaved WAV or AIFF file, or mono files or a folder of them.
    pub sound: Vec<PathBuf>,
    /// The channels of an interleaved file.
    pub channel_order: Option<ChannelOrder>,
    /// Pad the sound with silence to so many channels.
    pub channels: Option<ChannelCount>,
    /// The language of the sound.
    pub language: Option<Language>,
    /// SRT, SMPTE or Interop subtitles for the whole film, with any font and images beside them.
    pub subtitle: Option<PathBuf>,
    /// A TrueType or OpenType font, in place of any that the subtitles name.
    pub font: Option<PathBuf>,
    /// By default the file's. Without a file, that of the subtitles in the picture.
    pub subtitle_language: Option<Language>,
    /// Make a version file of this DCP.
    pub ov: Option<PathBuf>,
    /// The composition to build on, where `ov` has several.
    pub ov_cpl: Option<AssetId>,
    /// Where it is released.
    pub territory: Option<Territory>,
    /// The body that rated it there, and its rating.
    pub rating: Option<(Uri, UserText)>,
    /// The first frame of the end credits.
    pub end_credits: Option<Position>,
    /// The first frame of the moving credits.
    pub moving_credits: Option<Position>,
    /// The studio or distributor.
    pub studio: Option<UserText>,
    /// The house that makes the DCP.
    pub facility: Option<UserText>,
    /// Which version of the film this is.
    pub version_number: NonZeroU32,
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

/// A time from the film's first frame, such as `01:48:30:12` or `1h48m30s`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Position {
    /// `HH:MM:SS:FF`, whose last field can be judged only once the rate is known.
    Timecode(String),
    /// To the nearest frame.
    Time(RunningTime),
}

impl FilmRequest {
    /// A film of which nothing else is known yet.
    pub fn new(title: UserText) -> Self {
        Self {
            title,
            isdcf_name: false,
            kind: None,
            picture: None,
            right: None,
            rate: None,
            reel_length: None,
            active_area: None,
            sound: Vec::new(),
            channel_order: None,
            channels: None,
            language: None,
            subtitle: None,
            font: None,
            subtitle_language: None,
            ov: None,
            ov_cpl: None,
            territory: None,
            rating: None,
            end_credits: None,
            moving_credits: None,
            studio: None,
            facility: None,
            version_number: NonZeroU32::MIN,
        }
    }

    /// Refuses a request that lacks something, or has something that would go unused.
    pub(crate) fn check(&self) -> Result<(), Finding> {
        let has_picture = self.picture.is_some();
        let has_sound = !self.sound.is_empty();
        let fault = if self.ov.is_none() && !(has_picture && has_sound && self.kind.is_some()) {
            words!("a film needs --picture, --sound and --kind, unless --ov gives them")
        } else if self.font.is_some() && self.subtitle.is_none() {
            words!("--font needs --subtitle")
        } else if self.right.is_some() && !has_picture {
            words!("--right needs --picture")
        } else if !has_sound && (self.channels.is_some() || self.channel_order.is_some()) {
            words!("--channels and --channel-order need --sound")
        } else if self.ov_cpl.is_some() && self.ov.is_none() {
            words!("--ov-cpl needs --ov")
        } else {
            return Ok(());
        };
        Err(Rule::Usage.says(fault))
    }

    /// All that is read, and so never written to.
    pub(crate) fn paths(&self) -> Vec<PathBuf> {
        let folders = self.picture.iter().chain(&self.right).chain(&self.ov);
        folders.chain(&self.sound).chain(&self.subtitle).chain(&self.font).cloned().collect()
    }

    pub(crate) fn is_version_file(&self) -> bool {
        self.ov.is_some()
    }

    pub(super) fn frames(&self) -> FramesRequest {
        let folders = self.picture.iter().chain(&self.right).cloned().collect();
        FramesRequest { folders, rate: self.rate, reel_length: self.reel_length }
    }

    pub(super) fn original(&self) -> Option<OriginalRequest> {
        Some(OriginalRequest { dcp: self.ov.clone()?, playlist: self.ov_cpl })
    }

    /// Without paths, a version file keeps its original's sound.
    pub(super) fn sound_request(&self) -> SoundRequest {
        let channels = self.channels.map(ChannelCount::get);
        SoundRequest { paths: self.sound.clone(), order: self.channel_order.clone(), channels }
    }

    pub(super) fn subtitle_request(&self) -> Option<SubtitleRequest<'_>> {
        Some(SubtitleRequest {
            path: self.subtitle.as_ref()?,
            font: self.font.as_deref(),
            language: self.subtitle_language.as_ref(),
        })
    }

    pub(super) fn new_rating(&self) -> Option<Rating> {
        let (agency, label) = self.rating.as_ref()?;
        Some(Rating { agency: agency.to_string(), label: label.text().into() })
    }
}

impl Position {
    pub(crate) fn frame(&self, rate: FrameRate) -> Option<u64> {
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
