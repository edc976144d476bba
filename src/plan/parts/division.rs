//! Which part each reel of a title goes in, and where it is cut. With the source and the header, it
//! settles every byte of every part. Its text is a stored format: a saved plan has it, and so has
//! each part's map, so that one finished drive is enough to make the others again.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::format::document::{AssetMap, PartMark};
use crate::value::{AssetId, Digest, InvalidValue, UserText, VolumeIndex, limits, stored_as_text};

/// A title in parts, as a plan holds it. These fields are a stored format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PlannedTitle {
    /// The PKLs of its source.
    pub lists: Vec<AssetId>,
    pub division: Division,
    /// What its joined folder is called. `None` if the delivery holds nothing else.
    pub folder: Option<String>,
    pub issuer: UserText,
    /// The thumbprint of the certificate that its new documents are signed with.
    pub signer: Option<Digest>,
}

/// Such as `1 1 2x1200+3x800 of 3`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Division {
    /// One for each of the title's reels.
    pub places: Vec<ReelPlace>,
    pub parts: VolumeIndex,
    pub sharing: Sharing,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ReelPlace {
    Whole(VolumeIndex),
    /// The part and the frames of each piece, in playing order.
    Cut(Vec<(VolumeIndex, u64)>),
}

/// What becomes of reels with different pictures that use one sound file, subtitle file or font.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sharing {
    /// They travel together.
    OnePart,
    /// They may go apart, and what they share goes in the last part.
    SharedFilesLast,
}

const SHARED_FILES_LAST: &str = ", shared files last";
const ANNOTATION_START: &str = "Reels in parts ";

impl Default for Division {
    /// Of a title that is not divided yet.
    fn default() -> Self {
        Self { places: Vec::new(), parts: VolumeIndex::FIRST, sharing: Sharing::OnePart }
    }
}

impl Division {
    pub fn is_cut(&self, reel: usize) -> bool {
        matches!(self.places.get(reel), Some(ReelPlace::Cut(_)))
    }

    pub fn has_cuts(&self) -> bool {
        (0..self.places.len()).any(|reel| self.is_cut(reel))
    }

    /// What a part's map says about its PKL.
    pub fn annotation(&self, mark: &PartMark) -> String {
        format!("{ANNOTATION_START}{self}; {mark}")
    }

    fn read(text: &str) -> Option<Self> {
        let (text, sharing) = match text.strip_suffix(SHARED_FILES_LAST) {
            Some(rest) => (rest, Sharing::SharedFilesLast),
            None => (text, Sharing::OnePart),
        };
        let (reels, parts) = text.rsplit_once("of ")?;
        let number = |text: &str| VolumeIndex::new(text.parse().ok()?);
        let parts = number(parts).filter(|parts| parts.get() <= limits::VOLUMES)?;
        let part = |text: &str| number(text).filter(|&part| part <= parts);
        let piece = |text: &str| {
            let (own, frames) = text.split_once('x')?;
            part(own).zip(frames.parse().ok().filter(|it| (1..=limits::FRAMES as u64).contains(it)))
        };
        let mut places = Vec::new();
        for reel in reels.split_whitespace() {
            places.push(match part(reel) {
                Some(part) => ReelPlace::Whole(part),
                None => ReelPlace::Cut(reel.split('+').map(piece).collect::<Option<_>>()?),
            });
        }
        Some(Self { places, parts, sharing })
    }
}

/// The division and the mark in a map, if it is a part's.
pub fn annotation_in(map: &AssetMap) -> Option<(Division, PartMark)> {
    read_annotation(map.assets.iter().find(|asset| asset.packing_list)?.annotation.as_ref()?)
}

pub fn read_annotation(annotation: &UserText) -> Option<(Division, PartMark)> {
    let (division, mark) = annotation.text().strip_prefix(ANNOTATION_START)?.split_once("; ")?;
    Some((division.parse().ok()?, mark.parse().ok()?))
}

impl FromStr for Division {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        Self::read(text).ok_or_else(|| InvalidValue(format!("{text:?} is no division into parts")))
    }
}

impl fmt::Display for Division {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for place in &self.places {
            match place {
                ReelPlace::Whole(part) => write!(f, "{part} ")?,
                ReelPlace::Cut(pieces) => {
                    let pieces = pieces.iter().map(|(part, frames)| format!("{part}x{frames}"));
                    write!(f, "{} ", Vec::from_iter(pieces).join("+"))?;
                }
            }
        }
        write!(f, "of {}", self.parts)?;
        match self.sharing {
            Sharing::OnePart => Ok(()),
            Sharing::SharedFilesLast => f.write_str(SHARED_FILES_LAST),
        }
    }
}

stored_as_text!(Division);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_division_reads_as_it_was_written_and_a_wrong_one_not_at_all() {
        for text in ["1 1 2x1200+3x800 of 3", "1x120 2 of 2, shared files last", "of 1"] {
            assert_eq!(text.parse::<Division>().unwrap().to_string(), text);
        }
        for wrong in ["1 3 of 2", "0 of 1", "1x0 of 1", "1x5+ of 1", "1 2", "1 of 10000", ""] {
            assert!(wrong.parse::<Division>().is_err(), "{wrong}");
        }
    }
}
