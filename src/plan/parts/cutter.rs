//! What the planner needs of a track file that it is to cut. The implementor does the I/O.

use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use crate::catalog::Item;
use crate::finding::{Finding, Rule};
use crate::format::mxf::EssenceKind;
use crate::plan::model::Header;
use crate::value::{AssetId, FrameRate, RelPath, SubtitleTimes};

pub trait TrackCutter: Send + Sync + RefUnwindSafe {
    /// The caller prefixes the file's name to a `reel-uncuttable` error.
    fn open(&self, item: &Item) -> Result<Arc<dyn CuttableTrack>, Finding>;
}

pub trait CuttableTrack: Send + Sync + RefUnwindSafe {
    fn kind(&self) -> EssenceKind;
    fn rate(&self) -> FrameRate;
    /// Whether it has all of these edit units.
    fn has(&self, frames: &Range<u64>) -> bool;
    /// No track file of these edit units is shorter. Unlike `piece`, it is cheap.
    fn least_length(&self, frames: &Range<u64>) -> u64;
    /// In its edit units. Picture and sound have none.
    fn subtitle_times(&self) -> SubtitleTimes {
        SubtitleTimes::default()
    }
    fn piece(&self, piece: &NewPiece) -> Item;
}

/// A track file that is to hold some edit units of another.
pub struct NewPiece<'a> {
    pub id: AssetId,
    pub name: RelPath,
    pub frames: Range<u64>,
    /// In the new CPL, from 1.
    pub reel_number: usize,
    pub header: &'a Header,
}

/// For a request that comes with no source to read.
pub struct NoCutter;

impl TrackCutter for NoCutter {
    fn open(&self, _: &Item) -> Result<Arc<dyn CuttableTrack>, Finding> {
        Err(Rule::ReelUncuttable.says("is not at hand"))
    }
}
