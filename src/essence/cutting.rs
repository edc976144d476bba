//! Track files of a source, opened so that the planner can cut them.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::Subtitles;
use crate::catalog::{AssetKind, FrameIndex, Item, Origin, Stretch, read_with};
use crate::finding::{Finding, Rule, Wording};
use crate::format::mxf::EssenceKind;
use crate::format::mxf::cutting::{self, EditUnits, TrackBody};
use crate::format::mxf::writing::{Descriptor, HEADER_BYTES, INDEX_ENTRY_BYTES, NewTrack};
use crate::plan::parts::{CuttableTrack, NewPiece, TrackCutter};
use crate::storage::{Segment, locked};
use crate::value::{AssetId, Digest, FrameRate, Recipe, SubtitleTimes, Timestamp, limits};

type OpenedTrack = Result<Arc<dyn CuttableTrack>, Finding>;

/// Reads each track file's index once, and only if it is to be cut.
#[derive(Default)]
pub struct SourceCutter {
    opened: Mutex<HashMap<AssetId, OpenedTrack>>,
}

/// Picture or sound. A piece has the old file's packets as they are.
struct IndexedTrack {
    source: Item,
    kind: EssenceKind,
    rate: FrameRate,
    descriptor: Descriptor,
    index: FrameIndex,
    /// What a piece has besides its edit units and their index entries.
    fixed_bytes: u64,
}

/// Timed text, held in memory. A piece has a new document.
struct TextTrack {
    as_given: Subtitles,
    cleaned: Subtitles,
    rate: FrameRate,
    origin: Origin,
    /// What every piece has at least.
    fixed_bytes: u64,
}

fn refusal(reason: impl Into<Wording>) -> Finding {
    Rule::ReelUncuttable.says(reason)
}

impl TrackCutter for SourceCutter {
    fn open(&self, item: &Item) -> OpenedTrack {
        locked(&self.opened).entry(item.id).or_insert_with(|| open(item)).clone()
    }
}

fn open(item: &Item) -> OpenedTrack {
    if item.segments.is_empty() {
        return Err(refusal("is not at hand"));
    }
    let (track, content) =
        read_with(&item.segments, |file| cutting::read(file))?.map_err(refusal)?;
    let rate = FrameRate::of(track.edit_rate)
        .ok_or_else(|| refusal(format!("has the edit rate {}", track.edit_rate)))?;
    match content {
        TrackBody::EditUnits(units) => {
            Ok(Arc::new(IndexedTrack::new(item, track.kind, rate, units)))
        }
        TrackBody::TimedText { file, document, resources } => {
            // These very bytes go into the pieces, so here is where their hash is checked.
            item.check_hash(Digest::of(&file), item.hash)?;
            let subtitles = Subtitles::of_track_file(&item.segments[0], document, resources, rate)
                .map_err(|fault| refusal(*fault.wording))?;
            let origin = if item.hash.is_some() { Origin::Rewritten } else { Origin::Made };
            let cleaned = subtitles.cleaned_if_whole();
            let fixed_bytes = HEADER_BYTES + cleaned.font_bytes();
            Ok(Arc::new(TextTrack { as_given: subtitles, cleaned, rate, origin, fixed_bytes }))
        }
    }
}

impl IndexedTrack {
    fn new(item: &Item, kind: EssenceKind, rate: FrameRate, units: EditUnits) -> Self {
        let index = FrameIndex { starts: units.starts.into(), key: units.key };
        let source = item.clone();
        let descriptor = Descriptor::Copied(units.descriptor);
        let mut track = Self { source, kind, rate, descriptor, index, fixed_bytes: 0 };
        let of_one_frame = track.wrapping(AssetId::NIL, &Timestamp::epoch(), "", &(0..1));
        track.fixed_bytes = of_one_frame.concat().len() as u64 - track.index_bytes(1);
        track
    }

    fn index_bytes(&self, frames: u64) -> u64 {
        if self.kind == EssenceKind::Sound { 0 } else { frames * INDEX_ENTRY_BYTES as u64 }
    }

    fn bytes(&self, frames: &Range<u64>) -> Range<u64> {
        self.index.starts[frames.start as usize]..self.index.starts[frames.end as usize]
    }

    fn wrapping(
        &self,
        id: AssetId,
        date: &Timestamp,
        creator: &str,
        frames: &Range<u64>,
    ) -> [Vec<u8>; 2] {
        let rate = self.rate;
        let duration = frames.end - frames.start;
        let descriptor = &self.descriptor;
        NewTrack { id, date, creator, rate, duration, descriptor }
            .around(&self.index.starts[frames.start as usize..=frames.end as usize])
    }
}

impl CuttableTrack for IndexedTrack {
    fn kind(&self) -> EssenceKind {
        self.kind
    }

    fn rate(&self) -> FrameRate {
        self.rate
    }

    fn has(&self, frames: &Range<u64>) -> bool {
        frames.end < self.index.starts.len() as u64
    }

    fn least_length(&self, frames: &Range<u64>) -> u64 {
        let bytes = self.bytes(frames);
        self.fixed_bytes + self.index_bytes(frames.end - frames.start) + (bytes.end - bytes.start)
    }

    fn piece(&self, NewPiece { id, name, frames, header, .. }: &NewPiece) -> Item {
        let source = self.source.clone();
        let bytes = self.bytes(frames);
        let wrapping = self.wrapping(*id, &header.issue_date, header.creator.text(), frames);
        let wrapping = wrapping.map(|bytes| source.segments[0].with_bytes(bytes));
        let [head, tail] = wrapping.clone();
        let segments =
            [vec![head], Segment::stretch(&source.segments, &bytes), vec![tail]].concat();
        let item =
            Item::new(*id, AssetKind::TrackFile, name.clone(), Segment::total_length(&segments));
        let origin =
            Origin::Cut(Arc::new(Stretch { source, bytes, wrapping, index: self.index.clone() }));
        Item { segments, origin, ..item }
    }
}

impl CuttableTrack for TextTrack {
    fn kind(&self) -> EssenceKind {
        EssenceKind::TimedText
    }

    fn rate(&self) -> FrameRate {
        self.rate
    }

    fn has(&self, frames: &Range<u64>) -> bool {
        frames.end <= limits::FRAMES as u64
    }

    fn least_length(&self, _: &Range<u64>) -> u64 {
        self.fixed_bytes
    }

    fn subtitle_times(&self) -> SubtitleTimes {
        self.cleaned.times()
    }

    fn piece(&self, NewPiece { id, name, frames, reel_number, header }: &NewPiece) -> Item {
        let subtitles = match header.recipe {
            Recipe::First => &self.as_given,
            Recipe::Second => &self.cleaned,
        };
        let essence = subtitles.essence(*reel_number, frames, name.as_str());
        let made = (&header.issue_date, header.creator.text());
        let file = essence.wrapped(name.as_str(), *id, self.rate, made);
        let item = Item::new(*id, AssetKind::TrackFile, name.clone(), file.length);
        Item { segments: vec![file], origin: self.origin.clone(), ..item }
    }
}
