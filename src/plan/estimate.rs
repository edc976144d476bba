//! A stand-in for a film that is not encoded yet.

use std::ops::Range;
use std::str::FromStr;
use std::sync::Arc;

use super::parts::{CuttableTrack, NewPiece, TrackCutter};
use crate::catalog::{AssetKind, Dcp, Item};
use crate::finding::Finding;
use crate::format::document::{Composition, ListedAsset};
use crate::format::mxf::EssenceKind;
use crate::value::{AssetId, FrameRate, InvalidValue, RelPath, Standard};

/// 48 kHz at 24 bits.
const SOUND_BYTES_PER_CHANNEL_SECOND: f64 = 144_000.0;
/// Packet headers, index entries and encryption, at 24 frames a second.
const WRAPPING_BYTES_PER_SECOND: f64 = 24.0 * 200.0;
/// A track file's header, or a signed PKL or CPL.
const DOCUMENT_BYTES: u64 = 32_000;

/// A length of time, such as `20m`, `1h55m` or `1:55:00`. A bare number is minutes.
#[derive(Clone, Copy, Debug)]
pub struct RunningTime {
    seconds: f64,
}

impl RunningTime {
    /// At least 1.
    pub(crate) fn seconds(self) -> f64 {
        self.seconds
    }
}

impl FromStr for RunningTime {
    type Err = InvalidValue;

    /// `115` (minutes), `1h55m`, `95min`, `90s` or `1:55:00`.
    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let number = |digits: &str| digits.trim().parse::<f64>().ok().filter(|it| *it >= 0.0);
        let part = |part: &str| {
            if let Some(hours) = part.strip_suffix('h') {
                Some(number(hours)? * 3600.0)
            } else if let Some(seconds) = part.strip_suffix('s') {
                number(seconds)
            } else {
                Some(number(part.trim_end_matches('m'))? * 60.0)
            }
        };
        let seconds = match text.split(':').collect::<Vec<_>>()[..] {
            [hours, minutes, seconds] => [hours, minutes, seconds]
                .into_iter()
                .try_fold(0.0, |sum, part| Some(sum * 60.0 + number(part)?)),
            [_] => text
                .trim()
                .to_ascii_lowercase()
                .replace("min", "m")
                .split_inclusive(['h', 'm', 's'])
                .map(part)
                .sum(),
            _ => None,
        };
        let seconds = seconds.filter(|seconds| (1.0..=360_000.0).contains(seconds));
        seconds.map(|seconds| Self { seconds }).ok_or_else(|| {
            InvalidValue(format!("{text:?} is not a running time such as 115, 1h55m or 1:55:00"))
        })
    }
}

#[derive(Clone, Copy)]
pub struct Estimate {
    pub running_time: RunningTime,
    pub megabits_per_second: u32,
    pub channels: u32,
    pub reels: u32,
}

impl Estimate {
    fn reel_seconds(&self) -> f64 {
        self.running_time.seconds / f64::from(self.reels.max(1))
    }

    fn reel_frames(&self) -> u64 {
        FrameRate::default().frames_in(self.reel_seconds()).max(1)
    }

    /// Reels of equal length, each with a picture and a sound file.
    pub fn dcp(&self) -> Dcp {
        let seconds = self.reel_seconds();
        let item = |name: String, kind, bytes_per_second: f64| {
            let size = DOCUMENT_BYTES + (seconds * bytes_per_second).ceil() as u64;
            let media_type = match kind {
                AssetKind::TrackFile => ListedAsset::TRACK_FILE_TYPE,
                _ => ListedAsset::playlist_type(Standard::Smpte),
            };
            let item = Item::new(AssetId::NIL.derive(&name), kind, RelPath::named(&name), size);
            Item { media_type: Some(media_type.into()), ..item }
        };
        let picture = f64::from(self.megabits_per_second) * 125_000.0;
        let sound = f64::from(self.channels) * SOUND_BYTES_PER_CHANNEL_SECOND;
        let mut tracks = Vec::new();
        let mut reels = Vec::new();
        for reel in 1..=self.reels {
            let mut ids = Vec::new();
            for (name, rate) in [("picture", picture), ("sound", sound)] {
                if rate > 0.0 {
                    let name = format!("reel{reel}_{name}.mxf");
                    let track = item(name, AssetKind::TrackFile, rate + WRAPPING_BYTES_PER_SECOND);
                    ids.push(track.id);
                    tracks.push(track);
                }
            }
            reels.push(ids);
        }
        let list = item("pkl.xml".into(), AssetKind::PackingList, 0.0);
        let playlist = item("cpl.xml".into(), AssetKind::Composition, 0.0);
        let minutes = self.running_time.seconds / 60.0;
        let title = format!("Estimate: {minutes:.0} min at {} Mbit/s", self.megabits_per_second);
        let composition = Composition::sketch(playlist.id, &title, reels, self.reel_frames());
        Dcp {
            id: list.id,
            folder: "estimate".into(),
            standard: Standard::Smpte,
            issuer: None,
            annotation: None,
            compositions: Vec::from_iter(composition),
            title,
            items: [list, playlist].into_iter().chain(tracks).collect(),
            draft: None,
            playlists: Vec::new(),
        }
    }
}

/// A track file whose frames all have one size.
struct EstimatedTrack {
    kind: EssenceKind,
    essence_bytes: u64,
    frames: u64,
}

impl TrackCutter for Estimate {
    fn open(&self, item: &Item) -> Result<Arc<dyn CuttableTrack>, Finding> {
        let is_sound = item.name.as_str().contains("sound");
        Ok(Arc::new(EstimatedTrack {
            kind: if is_sound { EssenceKind::Sound } else { EssenceKind::Picture },
            essence_bytes: item.size.saturating_sub(DOCUMENT_BYTES),
            frames: self.reel_frames(),
        }))
    }
}

impl CuttableTrack for EstimatedTrack {
    fn kind(&self) -> EssenceKind {
        self.kind
    }

    fn rate(&self) -> FrameRate {
        FrameRate::default()
    }

    fn has(&self, frames: &Range<u64>) -> bool {
        frames.end <= self.frames
    }

    fn least_length(&self, frames: &Range<u64>) -> u64 {
        DOCUMENT_BYTES + self.essence_bytes.div_ceil(self.frames) * (frames.end - frames.start)
    }

    fn piece(&self, NewPiece { id, name, frames, .. }: &NewPiece) -> Item {
        Item::new(*id, AssetKind::TrackFile, name.clone(), self.least_length(frames))
    }
}
