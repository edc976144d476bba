//! Small value types that carry the rules. They use nothing else in the crate.

pub mod base64;
mod digest;
mod frame_rate;
pub mod hex;
mod id;
mod language;
pub mod limits;
mod path;
mod picture_size;
mod platform;
mod recipe;
mod search;
mod size;
mod subtitle_times;
mod text;
mod timestamp;
mod uri;

use std::fmt;
use std::num::NonZeroU32;

use serde::{Deserialize, Serialize};

pub use digest::{Digest, Hasher};
pub use frame_rate::{FrameRate, units_of_timecode};
pub use id::AssetId;
pub use language::{
    Language, Territory, is_registered_language, is_registered_territory, unknown_language,
};
pub use path::{RelPath, WORK_FOLDER, fold_name, is_litter};
pub use picture_size::PictureSize;
pub use platform::{Platform, forbidden_on_windows, is_device_name};
pub use recipe::Recipe;
pub use search::first_true;
pub use size::{ByteSize, total};
pub use subtitle_times::SubtitleTimes;
pub use text::{UserText, as_title, counted, examples, is_language, listed};
pub use timestamp::Timestamp;
pub use uri::Uri;

/// A document to be written, and where.
pub type NamedBytes = (RelPath, std::sync::Arc<[u8]>);

/// Text that is not a value of the type asked for.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct InvalidValue(pub(crate) String);

/// Stores a type as the text that its `Display` writes and its `FromStr` checks.
macro_rules! stored_as_text {
    ($type:ty) => {
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
            }
        }
    };
}
pub(crate) use stored_as_text;

/// The family of documents that a DCP belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Standard {
    Smpte,
    Interop,
}

impl Standard {
    pub(crate) fn of_namespace(namespace: &str) -> Self {
        if namespace.contains("digicine.com") { Self::Interop } else { Self::Smpte }
    }
}

impl fmt::Display for Standard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Smpte => "SMPTE",
            Self::Interop => "Interop",
        })
    }
}

/// A volume's number in its set. The first is 1 (429-9 §5.4).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct VolumeIndex(NonZeroU32);

impl VolumeIndex {
    pub const FIRST: Self = Self(NonZeroU32::MIN);

    pub fn new(number: u64) -> Option<Self> {
        NonZeroU32::new(number.try_into().ok()?).map(Self)
    }

    /// The volume at a position counted from 0.
    pub fn at(position: usize) -> Self {
        Self(NonZeroU32::MIN.saturating_add(position.try_into().unwrap_or(u32::MAX)))
    }

    pub fn position(self) -> usize {
        self.0.get() as usize - 1
    }

    pub fn get(self) -> u32 {
        self.0.get()
    }

    /// Every volume up to this one.
    pub fn and_below(self) -> impl Iterator<Item = Self> {
        (0..=self.position()).map(Self::at)
    }

    /// The folder that `--out` with `--volume` gives this volume.
    pub fn folder_name(self) -> String {
        format!("VOL{:02}", self.0)
    }

    pub fn image_name(self) -> String {
        self.folder_name() + ".img"
    }

    pub fn from_image_name(name: &str) -> Option<Self> {
        Self::from_folder_name(name.strip_suffix(".img")?)
    }

    pub fn from_folder_name(name: &str) -> Option<Self> {
        Self::new(name.strip_prefix("VOL")?.parse().ok()?)
            .filter(|index| index.folder_name() == name)
    }
}

impl fmt::Display for VolumeIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Edit units or samples per second.
#[derive(Clone, Copy, Debug)]
pub struct Rate {
    numerator: NonZeroU32,
    denominator: NonZeroU32,
}

impl Rate {
    pub fn new(numerator: u32, denominator: u32) -> Option<Self> {
        Some(Self {
            numerator: NonZeroU32::new(numerator)?,
            denominator: NonZeroU32::new(denominator)?,
        })
    }

    /// At least 1.
    pub fn whole(per_second: u32) -> Self {
        let numerator = NonZeroU32::new(per_second).unwrap_or(NonZeroU32::MIN);
        Self { numerator, denominator: NonZeroU32::MIN }
    }

    /// Two numbers, as XML has a rational.
    pub fn of_text(text: &str) -> Option<Self> {
        let mut numbers = text.split_whitespace().map(|number| number.parse().ok());
        Self::new(numbers.next()??, numbers.next()??)
    }

    pub fn per_second(self) -> f64 {
        f64::from(self.numerator.get()) / f64::from(self.denominator.get())
    }

    /// Such as `24` or `23.976`.
    pub fn decimal(self) -> f64 {
        (self.per_second() * 1000.0).round() / 1000.0
    }

    /// So many edit units as `HH:MM:SS:FF`. A fractional rate counts as the nearest whole one.
    pub fn timecode(self, edit_units: u64) -> String {
        frame_rate::timecode(edit_units, (self.per_second().round() as u64).max(1))
    }

    /// Twice or half the rate is the same film at the same speed.
    pub(crate) fn has_speed_of(self, other: Self) -> bool {
        self == other || self.is_times(2, other) || other.is_times(2, self)
    }

    /// Whether this rate is exactly `factor` times the other.
    pub fn is_times(self, factor: u32, other: Self) -> bool {
        let cross =
            |a: Self, b: Self| u128::from(a.numerator.get()) * u128::from(b.denominator.get());
        cross(self, other) == u128::from(factor) * cross(other, self)
    }
}

impl PartialEq for Rate {
    fn eq(&self, other: &Self) -> bool {
        self.is_times(1, *other)
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.numerator, self.denominator)
    }
}

impl Serialize for Rate {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
